#include "ofdm/interference/mask.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "ofdm/interference/mask_kernels.cc"
#include <hwy/foreach_target.h>

#include "simd/complex-inl.h"

HWY_BEFORE_NAMESPACE();
namespace nr {
namespace HWY_NAMESPACE {
namespace {

// A gate that is not fully open lets more through than a Wiener mask would. But the tiles that it shuts out
// were picked for being quiet, which makes up for about half of that.
constexpr float kPassedWeight = 0.5F;

struct Masked {
  VF floor, excess;
  VF kept;  // the mask
  VF gain;  // for a small signal, which moves the mask too
};

// False if the gate is shut in every lane. It opens from half the threshold to one and a half times it.
HWY_INLINE bool Judge(const Mask::Levels& levels, int i, int left, Masked& tile) {
  const VF one = Splat(1.0F);
  tile.floor = LoadSome(levels.floor + i, left) + Splat(kTiny);
  tile.excess = LoadSome(levels.excess + i, left);
  const VF least = hn::LoadU(kF, levels.least_floor.data() + (i & (length_of(levels.least_floor) - 1)));
  const VF chance = hn::Max(tile.floor, least) * Splat(levels.gate.threshold);
  if (hn::AllTrue(kF, hn::Le(tile.excess + tile.excess, chance))) return false;
  const VF ratio = hn::Min(tile.excess / chance, Splat(2.0F));
  const VF gate = hn::Min(hn::Max(ratio - Splat(0.5F), hn::Zero(kF)), one);
  const VF growth = gate + hn::IfThenElseZero(hn::Lt(hn::Abs(ratio - one), Splat(0.5F)), ratio);
  const VF inverse = one / (tile.floor + gate * tile.excess);
  tile.kept = hn::IfThenElse(hn::Gt(gate, hn::Zero(kF)), tile.floor * inverse, one);
  const VF level = hn::Max(tile.floor + tile.excess, hn::Zero(kF)) * inverse;
  tile.gain = tile.kept - tile.kept * Splat(levels.gate.own_share) * growth * hn::Min(level, Splat(1e6F));
  return true;
}

}  // namespace

double MaskRisk(const Mask::Levels& given) {
  const Mask::Levels levels = given;  // which can stay in registers
  VF risk = hn::Zero(kF);
  EachVector(levels.count, [&](int i, int left) HWY_ATTR {
    const VF power = LoadSome(levels.power + i, left);
    Masked tile{hn::Zero(kF), hn::Zero(kF), Splat(1.0F), Splat(1.0F)};
    Judge(levels, i, left, tile);
    risk = risk + (tile.kept * tile.kept * power - tile.floor * (tile.gain + tile.gain - Splat(1.0F)));
  });
  return Total(risk);
}

bool MakeMask(const Mask::Levels& given, float* removed, Complex* loss) {
  const Mask::Levels levels = given;  // which no store can then change
  bool any = false;
  EachVector(levels.count, [&](int i, int left) HWY_ATTR {
    Masked tile{hn::Zero(kF), hn::Zero(kF), Splat(1.0F), Splat(1.0F)};
    const bool is_open = Judge(levels, i, left, tile);
    any = any || is_open;
    StoreSome(Splat(1.0F) - tile.kept, removed + i, left);
    if (loss == nullptr) return;
    if (!is_open) return StorePairs(VC(), loss + i, left);
    const VF lost = Splat(1.0F) - tile.gain;
    const VF signal = hn::Max(tile.floor - Splat(levels.noise), hn::Zero(kF));
    const VF passed = tile.kept * tile.kept * (tile.floor + tile.excess) - tile.floor * tile.gain;
    const auto is_masked = hn::Lt(tile.kept, Splat(1.0F));
    StorePairs({lost, hn::IfThenElseZero(is_masked, lost * signal + Splat(kPassedWeight) * passed)}, loss + i,
               left);
  });
  return any;
}

}  // namespace HWY_NAMESPACE
}  // namespace nr
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace nr {
HWY_EXPORT(MaskRisk);
HWY_EXPORT(MakeMask);

double mask_risk(const Mask::Levels& levels) { return HWY_DYNAMIC_DISPATCH(MaskRisk)(levels); }

bool make_mask(const Mask::Levels& levels, float* removed, Complex* loss) {
  return HWY_DYNAMIC_DISPATCH(MakeMask)(levels, removed, loss);
}

}  // namespace nr
#endif
