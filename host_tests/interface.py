"""The PCB of hardware/ on an ngspice bench, with the inverter that its schematic shows."""

import sys
from pathlib import Path

from ngspice import simulate

ROOT = Path(__file__).parent.parent
sys.path.append(str(ROOT))

from hardware import kicad  # noqa: E402
from hardware.netlist import MODELS, place, spice_value  # noqa: E402, F401

POWERED = "V33 3v3 0 3.3\n"
SENSE_TERMINALS = ("ov_sns", "isns", "oc_sns")  # by ADC channel
WEAKEST_PIN_OHM = 170  # 2.62 V at 4 mA
_DRAWN = kicad.schematic()


def run(*lines, vth=2.5, logic_v=1.4, delay_a="45n", delay_b="45n", celsius=25):
    values = f"vth={vth} logic_v={logic_v} delay_a={delay_a} delay_b={delay_b}"
    head = f"bench\n.param {values}\n.temp {celsius}"
    return simulate("\n".join([head, MODELS, *lines, ".options method=gear", ".end\n"]))


def on_the_inverter(**nodes):
    return "".join(f"{ref} {at} {spice_value(_DRAWN[ref].value)}\n" for ref, at in nodes.items())


def pick_ups():
    """Drive `hv` by voltage, and the other two by current. Each has 30 cm of twisted pair."""
    parts = dict(C31="hv ov_sns", C32="ov_sns 0", R31="ov_sns 0", R32="isns 0", R30="oc_sns 0")
    return on_the_inverter(**parts) + "".join(f"C{net} {net} 0 30p\n" for net in SENSE_TERMINALS)


def switches():
    """All six, each with a load that would show it conducting, and its gate voltage as `g_NAME`."""
    text = on_the_inverter(R33="vin a_p", R34="a_n 0", R35="vin b_p", R36="b_n 0")
    text += on_the_inverter(R37="pp_a 0", R38="pp_b 0")
    for s in "ab":
        text += f"""
            Mp{s} leg_{s} {s}_p vin bridge_p\nBp{s} g_{s}_p 0 v=v(vin,{s}_p)
            Mn{s} leg_{s} {s}_n 0 bridge_n\nBn{s} g_{s}_n 0 v=v({s}_n)
            Rup{s} vin leg_{s} 100\nRdown{s} leg_{s} 0 100
            Mpp{s} end_{s} pp_{s} 0 push_pull_n\nBpp{s} g_pp_{s} 0 v=v(pp_{s})
            Rend{s} vin end_{s} 100
        """
    return text + "\n"
