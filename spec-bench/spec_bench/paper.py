"""Table 1 of Fähndrich, Rehof and Das, "Scalable Context-Sensitive Flow Analysis Using
Instantiation Constraints", PLDI 2000."""

from typing import NamedTuple


class PaperRow(NamedTuple):
    lines: int
    mono_mean: float
    poly_mean: float
    mono_seconds: float
    poly_seconds: float


TABLE_1 = {
    "compress": PaperRow(1_904, 7, 3, 0.5, 0.6),
    "li": PaperRow(7_602, 282.1, 185.2, 1.8, 40.9),
    "m88ksim": PaperRow(19_412, 107.3, 11.6, 4.6, 11.5),
    "jpeg": PaperRow(31_215, 37.9, 11.1, 7.0, 44.8),
    "go": PaperRow(29_919, 51.3, 16.6, 4.7, 9.9),
    "perl": PaperRow(26_871, 51.1, 21.1, 7.6, 16.4),
    "vortex": PaperRow(67_211, 1661.3, 61.9, 17.3, 161.3),
    "gcc": PaperRow(205_406, 429.5, 91.8, 42.3, 179.5),
}

SPEC_ROWS = {
    "099.go": "go",
    "124.m88ksim": "m88ksim",
    "126.gcc": "gcc",
    "129.compress": "compress",
    "130.li": "li",
    "132.ijpeg": "jpeg",
    "134.perl": "perl",
    "147.vortex": "vortex",
}
