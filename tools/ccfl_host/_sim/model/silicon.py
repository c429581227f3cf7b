"""What the RP2040's documents leave open. Each seed is a chip with answers of its own."""

import random
from typing import Any

DMA_CLOCKS = (4, 32)  # from a request until its word has landed: about 8 on an idle bus
_ADC_CLOCK_PS = 20_833


def draw(core: Any, seed: int) -> None:
    dice, silicon = random.Random(f"silicon {seed}"), core.silicon
    silicon.dma_clocks = dice.randint(*DMA_CLOCKS)
    # Whether a channel that is triggered again still has its old DREQ credits. Neighbouring
    # seeds differ, so that any two of them try both.
    silicon.keeps_credits = seed % 2
    silicon.adc_edge_ps = dice.randrange(_ADC_CLOCK_PS)
    silicon.adc_start_share = dice.uniform(0.02, 1)  # of a period, until the first sample
