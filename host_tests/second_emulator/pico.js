// rp2350js as an RP2040, with its own two cores, PIO, ADC and PWM, and the inverter on its pins.
// Its own slips are put right here, each with a comment.

import { ConsoleLogger, GPIOPinState, RP2040, USBCDC } from "rp2350js";
import { Inverter, RAMP_THRESHOLD_V } from "./inverter.js";

const GATES = 2, CUT = 6, RAMP = 7, ENABLE = 8, BRITE_D = 9, OVER_VOLTAGE = 12, LEVELS = 21;
const CLOCK_S = 8e-9, STEP_CLOCKS = 4, ERRORS_ONLY = 3;
const RAM = 0x20000000, POWER_STATES = 0x40010000, FORCE_OFF = 4, CLEAR_ALIAS = 3, PIO_NOP = 0xa042;
const FULL_BRIGHTNESS = [0x67, 0x20]; // 3.3 V, as the ADS1015 gives it

export class Pico {
  inverter = new Inverter();
  clock = 0; // counted in PIO steps, since the emulator's own time moves by whole instructions
  gates = 0;
  edges = [];
  trips = 0;
  console = "";
  #followed = 0;

  constructor(flash) {
    const mcu = (this.mcu = new RP2040());
    mcu.logger = new ConsoleLogger(ERRORS_ONLY);
    mcu.flash.set(flash);
    mcu.core0.PC = 0x10000000;
    const stepPio = mcu.pio[0].step.bind(mcu.pio[0]);
    mcu.pio[0].step = () => (this.clock++, stepPio());
    this.usb = new USBCDC(mcu.usbCtrl);
    this.usb.onSerialData = (bytes) => (this.console += Buffer.from(bytes).toString());
    this.#wirePins();
    this.#wireAdc();
    this.#mendSecondCore();
    this.#mendPull();
    let bytesRead = 0;
    const i2c = mcu.i2c[0];
    i2c.onConnect = (address) => ((bytesRead = 0), i2c.completeConnect(address === 0x48));
    i2c.onWriteByte = () => i2c.completeWrite(true);
    i2c.onReadByte = () => i2c.completeRead(FULL_BRIGHTNESS[bytesRead++ % 2]);
  }

  type(text) {
    for (const byte of Buffer.from(text)) this.usb.sendSerialByte(byte);
  }

  run(ms) {
    const { mcu, inverter } = this;
    for (const end = this.clock + ms / 1000 / CLOCK_S; this.clock < end; ) {
      mcu.step();
      if (this.clock - this.#followed < STEP_CLOCKS) continue;
      this.#follow();
      const tripped = inverter.tripped;
      if (this.#drive(OVER_VOLTAGE, tripped) && tripped) this.trips++;
      this.#drive(CUT, tripped || mcu.gpio[CUT].lastValue === GPIOPinState.High);
      this.#drive(RAMP, inverter.rampV > RAMP_THRESHOLD_V);
    }
  }

  #mendSecondCore() {
    const { mcu } = this, { core1 } = mcu, execute = core1.executeInstruction.bind(core1);
    let held = false;
    // rp2350js lacks the register that holds this core in reset, and then restarts it.
    mcu.peripherals[POWER_STATES >> 12].writeUint32Atomic = (offset, _value, alias) => {
      if (offset !== FORCE_OFF) return;
      held = alias !== CLEAR_ALIAS;
      Object.assign(core1, { VTOR: 0, enabledInterrupts: 0, waiting: false }).reset();
      core1.cycles = mcu.cycles;
    };
    // In `add rd, pc`, by which the firmware's core finds its tables, it takes the PC 2 too low.
    core1.executeInstruction = () => {
      if (held) return core1.cycles++;
      const { registers } = core1, pc = registers[15];
      const opcode = pc >= RAM ? mcu.readUint16(pc) : 0;
      const began = core1.cycles, clocks = execute();
      // It also stalls the core for 8 clocks at each write to the divider, which works by itself.
      core1.cycles = began + clocks;
      if ((opcode & 0xfff8) === 0x4478 && registers[15] === pc + 2) registers[opcode & 7] += 2;
    };
  }

  // rp2350js heeds the condition of `pull ifempty` only with autopull. The datasheet's always holds.
  #mendPull() {
    for (const machine of this.mcu.pio[1].machines) {
      const execute = machine.executeInstruction.bind(machine);
      machine.executeInstruction = (opcode) => {
        const skipped = (opcode & 0xe0c0) === 0x80c0 && machine.outputShiftCount < machine.pullThreshold;
        execute(skipped ? (opcode & 0x1f00) | PIO_NOP : opcode);
      };
    }
  }

  #follow() {
    while (this.#followed < this.clock) {
      const clocks = Math.min(2 * STEP_CLOCKS, this.clock - this.#followed);
      this.inverter.step(clocks * CLOCK_S);
      this.#followed += clocks;
    }
  }

  // Only a change is passed on: the emulator latches an edge at every call.
  #drive(pin, level) {
    const changes = this.mcu.gpio[pin].rawInputValue !== level;
    if (changes) this.mcu.gpio[pin].setInputValue(level);
    return changes;
  }

  #wirePins() {
    const { mcu, inverter } = this;
    const watch = (pin, changed) => mcu.gpio[pin].addListener((state) => (this.#follow(), changed(state)));
    inverter.setGates(0);
    for (let i = 0; i < 4; i++) {
      watch(GATES + i, (state) => {
        const gates = (this.gates & ~(1 << i)) | ((state === GPIOPinState.High) << i);
        if (gates === this.gates) return;
        if (this.edges.at(-1)?.[0] === this.clock) this.edges.pop();
        this.edges.push([this.clock, (this.gates = gates)]);
        inverter.setGates(gates);
      });
    }
    watch(RAMP, (state) => (inverter.rampEmptied = state === GPIOPinState.Low));
    for (let i = 0; i < 2; i++) watch(LEVELS + i, (state) => (inverter.levelPins[i] = +(state === GPIOPinState.High)));
    this.#drive(ENABLE, true);
    this.#drive(BRITE_D, true);
  }

  #wireAdc() {
    const adc = this.mcu.adc, convert = adc.onADCRead;
    adc.onADCRead = (channel) => {
      this.#follow();
      const counts = Math.round((this.inverter.adcV(channel) / 3.3) * 4096);
      adc.channelValues[channel] = Math.min(4095, Math.max(0, counts));
      convert(channel);
    };
    // rp2350js masks the next channel with a shift count, so its round robin
    // never leaves channel 0.
    Object.defineProperty(adc, "activeChannel", {
      get: () => (adc.cs >> 12) & 7,
      set: (channel) => (adc.cs = (adc.cs & ~0x7000) | (channel << 12)),
    });
  }
}
