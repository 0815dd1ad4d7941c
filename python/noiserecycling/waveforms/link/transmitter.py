"""Cutting a message into the link's frames."""

from collections.abc import Iterator

from ..._checks import Array
from .format import OfdmFormat
from .frame import LENGTH_BYTES, Framing
from .header import NUMBERS, Header
from .messages import digest_of, fingerprint


class LinkSender:
    """Frame numbers start from a hash of the first message. So a receiver can tell transmitters apart, and
    yet the samples depend on the messages alone.
    """

    def __init__(self, form: OfdmFormat) -> None:
        self._framing = Framing(form)
        self._number: int | None = None

    def frames(self, data: bytes) -> Iterator[Array]:
        framing = self._framing
        step, digest = framing.format.capacity, digest_of(data)
        for start in range(0, max(len(data), 1), step):
            part, number = data[start : start + step], self._number
            if number is None:
                number = fingerprint(data, 5) % NUMBERS  # the three bytes after the digest's two
            self._number = (number + 1) % NUMBERS
            spare = min(step - len(part), LENGTH_BYTES)
            header = Header(number, start == 0, start + step >= len(data), framing.signature, digest, spare)
            yield framing.samples(header, part)
