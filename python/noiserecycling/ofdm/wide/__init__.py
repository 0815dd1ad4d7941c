"""A band that holds several subchannels, with frames in any of those and across them."""
