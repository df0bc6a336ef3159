"""Three of the link's error curves, against Sionna's LDPC decoder on an AWGN channel."""

import csv
from pathlib import Path

import numpy as np
import pytest
import torch
from sionna.phy import config
from sionna.phy.channel import AWGN
from sionna.phy.fec.ldpc import LDPC5GDecoder, LDPC5GEncoder
from sionna.phy.mapping import BinarySource, Demapper, Mapper

from nifgym import model

with open(Path(__file__).parents[1] / "nifgym/_data/nr_mcs.csv") as file:
    TABLE = list(csv.DictReader(file))
BITS, BLOCKS, STEP_DB = 8448, 64, 0.2


@pytest.mark.parametrize("mcs", [3, 9, 21])  # QPSK, 16QAM and 256QAM
def test_the_decoder_fails_where_the_curve_says(mcs):
    config.seed = mcs
    order, rate = int(TABLE[mcs]["modulation_order"]), float(TABLE[mcs]["code_rate_x1024"]) / 1024
    encoder = LDPC5GEncoder(BITS, round(BITS / rate / order) * order, num_bits_per_symbol=order)
    decoder, mapper, demapper = (
        LDPC5GDecoder(encoder, num_iter=20),
        Mapper("qam", order),
        Demapper("app", "qam", order),
    )
    sinr, measured = 10 ** ((float(TABLE[mcs]["sinr_50_db"]) + STEP_DB * np.arange(-2, 3)) / 10), []
    for noise in 1 / sinr:
        bits = BinarySource()([BLOCKS, BITS])
        with torch.no_grad():
            decoded = decoder(demapper(AWGN()(mapper(encoder(bits)), float(noise)), float(noise)))
        measured.append(float((decoded != bits).any(dim=1).float().mean()))
    expected = model.block_error_rate(sinr, mcs)
    shift_db = STEP_DB * (sum(measured) - expected.sum())  # The area between two curves is their distance.
    print(f"MCS {mcs}: {np.round(measured, 2)} for {expected.round(2)}, {shift_db:+.2f} dB")
    assert abs(shift_db) < 0.1 and measured[0] > 0.9 and measured[-1] < 0.1
