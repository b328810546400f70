"""One colour for each meaning, from Okabe and Ito's colour-blind-safe set."""

SELLER = "#E69F00"
BUYER = "#0072B2"
LOCAL = "#009E73"
LIAR = "#CC79A7"
GRID = "#D55E00"
IDLE = "#A8B0B8"
LINE = "#7B8794"
RULING = "#E3E7EB"
INK = "#1C2733"

# From too low, through normal, to too high.
VOLTAGES = BUYER, "#D9DEE4", GRID

# Pale, so that markets stay behind the colours that carry meaning.
MARKETS = "#E6F0FA", "#FCF3DC", "#E4F4EC", "#F7E9F1", "#ECEAF7", "#EFEFEA"

# For series that are only told apart, and mean nothing more.
SERIES = BUYER, SELLER, LOCAL, LIAR, GRID, "#56B4E9", INK
