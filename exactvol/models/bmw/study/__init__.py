"""The measurements behind docs/paper.md: what becomes of Hazan's conclusions as the BMW economy grows."""
