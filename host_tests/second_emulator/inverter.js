// The reference tank with a resistor for a lamp, and the circuit around it. It shares no code with
// the simulator. All values are in SI units.

const SUPPLY_V = 12, DIODE_V = 0.7, TURNS = 100, SERIES_F = 1e-6, MAGNETIZING_H = 200e-6;
const LEAKAGE_H = 0.26, WINDING_OHM = 2500, PARALLEL_F = 15e-12;
const MID_V = 1.65, OV_PEAK_V = 4000, ISNS_PEAK_A = 0.02, OC_PEAK_A = 0.04;
const RAMP_S = 47e-6, LEVEL_S = 220e-6;
export const RAMP_THRESHOLD_V = 1.7;

// The voltages that a leg can have: one if a switch is on, else any between its two diodes
function leg(high, low) {
  return high ? [SUPPLY_V, SUPPLY_V] : low ? [0, 0] : [-DIODE_V, SUPPLY_V + DIODE_V];
}

export class Inverter {
  loadOhm = 108e3;
  seriesV = 0; magnetizingA = 0; windingA = 0; lampV = 0;
  rampV = 0; rampEmptied = false;
  levelPins = [0, 0]; levelV = [0, 0]; // the comparator's upper level, then its lower
  leastV = 0; mostV = 0;
  seconds = 0; squareAs = 0; peakV = 0;

  // From the lowest bit: a_hi, a_lo, b_hi, b_lo
  setGates(gates) {
    const a = leg(gates & 1, gates & 2), b = leg(gates & 4, gates & 8);
    this.leastV = a[0] - b[1];
    this.mostV = a[1] - b[0];
  }

  step(h) {
    // An open leg goes to the voltage that stops the primary's current, as far as its diodes allow.
    const backV = this.lampV + WINDING_OHM * this.windingA;
    const primaryA = this.magnetizingA + TURNS * this.windingA;
    const stopV = (TURNS * backV / LEAKAGE_H - primaryA / h) / (1 / MAGNETIZING_H + TURNS ** 2 / LEAKAGE_H);
    const v = Math.min(this.mostV, Math.max(this.leastV, stopV + this.seriesV)) - this.seriesV;
    this.magnetizingA += h * v / MAGNETIZING_H;
    this.windingA += h * (TURNS * v - backV) / LEAKAGE_H;
    this.seriesV += h * (this.magnetizingA + TURNS * this.windingA) / SERIES_F;
    const drain = h / (2 * this.loadOhm * PARALLEL_F);
    this.lampV = (this.lampV * (1 - drain) + h * this.windingA / PARALLEL_F) / (1 + drain);

    this.rampV = this.rampEmptied ? 0 : this.rampV + (SUPPLY_V - this.rampV) * h / RAMP_S;
    for (let i = 0; i < 2; i++) this.levelV[i] += (3.3 * this.levelPins[i] - this.levelV[i]) * h / LEVEL_S;
    this.seconds += h;
    this.squareAs += h * (this.lampV / this.loadOhm) ** 2;
    this.peakV = Math.max(this.peakV, Math.abs(this.lampV));
  }

  // OV_SNS, ISNS, OC_SNS, and a third of VSYS
  adcV(channel) {
    if (channel === 0) return MID_V * (1 + this.lampV / OV_PEAK_V);
    if (channel === 1) return MID_V * (1 + this.lampV / this.loadOhm / ISNS_PEAK_A);
    return channel === 2 ? MID_V * (1 + this.windingA / OC_PEAK_A) : 5 / 3;
  }

  get tripped() {
    return this.adcV(0) > this.levelV[0] || this.adcV(0) < this.levelV[1];
  }

  // The RMS current and the peak voltage since the last reading
  read() {
    const reading = { ma: 1000 * Math.sqrt(this.squareAs / this.seconds), peak_v: this.peakV };
    this.seconds = this.squareAs = this.peakV = 0;
    return reading;
  }
}
