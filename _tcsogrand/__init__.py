"""The ground floor: what every package needs. It is private, and knows no codes or decoders."""

__version__ = "0.4.0"
