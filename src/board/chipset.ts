/** The board's I/O ports, and the wiring between its devices. */
import { formatAddress } from '../core/linear.ts';
import { InterruptControllers } from './interrupt-controller.ts';
import { type Machine, setA20 } from './machine.ts';
import { SerialPort } from './serial-port.ts';
import { TIMER_HERTZ, Timer } from './timer.ts';

export enum Irq {
  Timer = 0,
  Serial = 4,
  FloatError = 13,
}

/** A byte wide. A wider access goes to the ports that follow. */
interface Device {
  read?(port: number): number;
  write?(port: number, value: number): void;
}

const EXIT_PORT = 0xf4;
const CONSOLE_PORT = 0xe9;
const NOTHING = 0xff;
const A20_BIT = 2;
const SHOWN_POST_CODES = 8;
/** The period of the memory refresh request, whose every edge flips bit 4 of port 0x61. */
const REFRESH_TICKS = 18;

/** Commands to the keyboard controller. */
enum Keyboard {
  WriteOutputs = 0xd1,
  Reset = 0xfe,
}

const range = (first: number, count: number): number[] => Array.from({ length: count }, (_, index) => first + index);

export class Chipset {
  readonly interrupts: InterruptControllers;
  private readonly timer: Timer;
  private readonly devices = new Map<number, Device>();
  private readonly postCodes: number[] = [];
  private readonly emptyPorts = new Set<number>();
  /** The latest time that the timer has seen, in its ticks. */
  private ticks = 0;
  private speakerControl = 0;
  private keyboardCommand = 0;

  constructor(private readonly machine: Machine) {
    const note = (line: string): void => machine.note(line);
    const interrupts = new InterruptControllers(note);
    this.interrupts = interrupts;
    this.timer = new Timer(note);
    const print = (byte: number): void => machine.print(byte);
    const setSerial = (isRaised: boolean): void =>
      isRaised ? interrupts.raise(Irq.Serial) : interrupts.lower(Irq.Serial);

    this.attach([0x20, 0x21, 0xa0, 0xa1], interrupts);
    this.attach(range(0x40, 4), {
      read: (port) => this.timer.read(port, this.exactTicks()),
      write: (port, value) => this.writeTimer(port, value),
    });
    this.attach([0x61], { read: () => this.readSpeaker(), write: (_, value) => this.writeSpeaker(value) });
    // There is no keyboard, and its controller is always ready for a command.
    this.attach([0x60, 0x64], { read: () => 0, write: (port, value) => this.writeKeyboard(port, value) });
    this.attach([0x80, 0x190], { write: (_, value) => this.post(value) });
    this.attach([0x92], {
      read: () => (machine.memory.passesA20 ? A20_BIT : 0),
      write: (_, value) => this.control(value & A20_BIT, value & 1),
    });
    this.attach([CONSOLE_PORT], { read: () => CONSOLE_PORT, write: (_, value) => print(value) });
    this.attach([0xea], { write: () => machine.core.raiseNmi() });
    this.attach([0xf0], { write: () => this.clearFloatError() });
    this.attach(range(0x3f8, 8), new SerialPort(print, setSerial));
  }

  /** The cycle of the timer's next interrupt; infinite if the controllers would not pass it on. */
  get nextInterruptCycle(): number {
    if (!this.interrupts.wouldPass(Irq.Timer)) return Number.POSITIVE_INFINITY;
    const edge = this.timer.counters[0].nextEdge(this.ticks);
    return Math.floor((edge * this.machine.core.cpu.clock.hertz) / TIMER_HERTZ) + 1;
  }

  get notes(): string[] {
    const { postCodes, emptyPorts } = this;
    const ports = [...emptyPorts].sort((a, b) => a - b).map(formatAddress);
    const shown =
      ports.length > 12 ? `${ports.slice(0, 12).join(', ')} and ${ports.length - 12} more` : ports.join(', ');
    return [
      ...(postCodes.length > 0 ? [`The last POST codes were ${postCodes.map(formatAddress).join(', ')}.`] : []),
      ...(ports.length > 0 ? [`The guest used I/O ports with no device behind them: ${shown}.`] : []),
    ];
  }

  /** Brings the timer up to a cycle. It never goes back, though an estimate of the time may. */
  advanceTo(cycle: number): void {
    const ticks = Math.floor((cycle * TIMER_HERTZ) / this.machine.core.cpu.clock.hertz);
    if (this.timer.counters[0].nextEdge(this.ticks) <= ticks) this.interrupts.raise(Irq.Timer);
    this.ticks = Math.max(this.ticks, ticks);
  }

  read(port: number, size: number): number {
    let value = 0;
    for (const at of range(port, size)) value |= (this.deviceAt(at)?.read?.(at) ?? NOTHING) << (8 * (at - port));
    return value;
  }

  write(port: number, size: number, value: number): void {
    // As QEMU's isa-debug-exit does.
    if (port === EXIT_PORT) this.machine.end(((value << 1) | 1) & 0xff);
    else for (const at of range(port, size)) this.deviceAt(at)?.write?.(at, (value >> (8 * (at - port))) & 0xff);
  }

  private attach(ports: readonly number[], device: Device): void {
    for (const port of ports) this.devices.set(port, device);
  }

  private deviceAt(port: number): Device | undefined {
    const device = this.devices.get(port);
    if (device === undefined) this.emptyPorts.add(port);
    // When the timer may next interrupt depends on these, so a new batch must begin.
    if (device === this.interrupts) this.machine.core.processor.stop();
    return device;
  }

  private exactTicks(): number {
    this.advanceTo(this.machine.core.cpu.readClock());
    return this.ticks;
  }

  private writeTimer(port: number, value: number): void {
    this.timer.write(port, value, this.exactTicks());
    this.machine.core.processor.stop();
  }

  private readSpeaker(): number {
    const ticks = this.exactTicks();
    const refresh = Math.floor(ticks / REFRESH_TICKS) % 2;
    return this.speakerControl | (refresh << 4) | (this.timer.counters[2].output(ticks) ? 0x20 : 0);
  }

  private writeSpeaker(value: number): void {
    this.timer.counters[2].setGate((value & 1) !== 0, this.exactTicks());
    this.speakerControl = value & 3;
  }

  private writeKeyboard(port: number, value: number): void {
    if (port === 0x60 && this.keyboardCommand === Keyboard.WriteOutputs) this.control(value & A20_BIT, ~value & 1);
    this.keyboardCommand = port === 0x64 ? value : 0;
    if (this.keyboardCommand === Keyboard.Reset) this.control(A20_BIT, 1);
  }

  private control(passesA20: number, resets: number): void {
    setA20(this.machine, passesA20 !== 0);
    if (resets !== 0) this.machine.finish('The guest reset the machine, which ends the run.');
  }

  private post(code: number): void {
    if (code !== this.postCodes.at(-1)) this.postCodes.push(code);
    if (this.postCodes.length > SHOWN_POST_CODES) this.postCodes.shift();
  }

  private clearFloatError(): void {
    this.interrupts.lower(Irq.FloatError);
    for (const core of this.machine.cores) core.ignoreFloatError();
  }
}
