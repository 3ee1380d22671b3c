"""The reproduction of Zappone, Sanguinetti and Debbah, arXiv 1812.06905 (docs/paper.md)."""
