/** Two 8259A interrupt controllers, the second cascaded on the first's line 2, as in the PC/AT. Lines are edge-triggered. */

/** As a BIOS leaves them. */
export enum FirstVector {
  Primary = 0x08,
  Secondary = 0x70,
}

const NONE = -1;
const CASCADE_LINE = 2;
const SPURIOUS_LINE = 7;

/** Bits of the three words that a controller's even port takes: ICW1, OCW3 and OCW2. */
enum Setup {
  NeedsWord4 = 0x01,
  Single = 0x02,
  LevelTriggered = 0x08,
  Initialize = 0x10,
}

enum Modes {
  ReadInService = 0x01,
  ChooseRead = 0x02,
  Poll = 0x04,
  Word3 = 0x08,
  SpecialMask = 0x20,
  ChooseMask = 0x40,
}

enum Command {
  EndOfInterrupt = 0x20,
  Specific = 0x40,
  Rotate = 0x80,
}

const AUTOMATIC_END = 0x02;
const SPECIAL_NESTING = 0x10;

class Controller {
  requested = 0;
  private inService = 0;
  private mask = 0xff;
  /** The line with the highest priority. */
  private first = 0;
  /** The initialisation words still to come, by number. */
  private expected: number[] = [];
  private endsAutomatically = false;
  private rotatesAutomatically = false;
  private readsInService = false;
  private masksInService = false;
  private isPolled = false;

  constructor(
    private base: number,
    private readonly note: (line: string) => void,
  ) {}

  /** The line that would interrupt if these were requested, or NONE. */
  winner(requested: number): number {
    const blocking = this.masksInService ? this.inService & ~this.mask : this.inService;
    const line = this.highest((requested & ~this.mask) | blocking);
    return line === NONE || blocking & (1 << line) ? NONE : line;
  }

  /** Returns the vector. */
  acknowledge(line: number): number {
    if (line === NONE) return this.base + SPURIOUS_LINE;
    this.requested &= ~(1 << line);
    if (!this.endsAutomatically) this.inService |= 1 << line;
    else if (this.rotatesAutomatically) this.first = (line + 1) & 7;
    return this.base + line;
  }

  read(isData: boolean, requested: number): number {
    if (!this.isPolled) return isData ? this.mask : this.readsInService ? this.inService : requested;
    this.isPolled = false;
    const line = this.winner(requested);
    this.acknowledge(line);
    return line === NONE ? 0 : 0x80 | line;
  }

  writeCommand(value: number): void {
    if (value & Setup.Initialize) this.initialize(value);
    else if (value & Modes.Word3) this.chooseModes(value);
    else this.endOrRotate(value);
  }

  writeData(value: number): void {
    const word = this.expected.shift();
    if (word === undefined) this.mask = value;
    if (word === 2) this.base = value & 0xf8;
    if (word !== 4) return;
    this.endsAutomatically = (value & AUTOMATIC_END) !== 0;
    if (value & SPECIAL_NESTING) this.note("The 8259's special fully nested mode is not simulated.");
  }

  private highest(lines: number): number {
    for (let rank = 0; rank < 8 && lines !== 0; rank++) {
      const line = (this.first + rank) & 7;
      if (lines & (1 << line)) return line;
    }
    return NONE;
  }

  private initialize(value: number): void {
    if (value & Setup.LevelTriggered) this.note("The 8259's level-triggered mode is not simulated.");
    this.requested = this.inService = this.mask = this.first = 0;
    this.endsAutomatically = this.readsInService = this.masksInService = false;
    this.expected = [2, ...(value & Setup.Single ? [] : [3]), ...(value & Setup.NeedsWord4 ? [4] : [])];
  }

  private chooseModes(value: number): void {
    this.isPolled = (value & Modes.Poll) !== 0;
    if (value & Modes.ChooseRead) this.readsInService = (value & Modes.ReadInService) !== 0;
    if (value & Modes.ChooseMask) this.masksInService = (value & Modes.SpecialMask) !== 0;
  }

  private endOrRotate(value: number): void {
    if ((value & (Command.EndOfInterrupt | Command.Specific)) === 0) {
      this.rotatesAutomatically = (value & Command.Rotate) !== 0;
      return;
    }
    const line = value & Command.Specific ? value & 7 : this.highest(this.inService);
    if (line === NONE) return;
    if (value & Command.EndOfInterrupt) this.inService &= ~(1 << line);
    if (value & Command.Rotate) this.first = (line + 1) & 7;
  }
}

export class InterruptControllers {
  private readonly primary: Controller;
  private readonly secondary: Controller;

  /** They start with a BIOS's vectors, and every line masked. */
  constructor(note: (line: string) => void) {
    this.primary = new Controller(FirstVector.Primary, note);
    this.secondary = new Controller(FirstVector.Secondary, note);
  }

  get hasInterrupt(): boolean {
    return this.primary.winner(this.primaryRequests) !== NONE;
  }

  /** For one of the first eight lines. */
  wouldPass(line: number): boolean {
    return this.primary.winner(1 << line) !== NONE;
  }

  raise(line: number): void {
    (line < 8 ? this.primary : this.secondary).requested |= 1 << (line & 7);
  }

  /** A request that is withdrawn before it is acknowledged is lost. */
  lower(line: number): void {
    (line < 8 ? this.primary : this.secondary).requested &= ~(1 << (line & 7));
  }

  acknowledge(): number {
    const { primary, secondary } = this;
    const line = primary.winner(this.primaryRequests);
    const vector = primary.acknowledge(line);
    return line === CASCADE_LINE ? secondary.acknowledge(secondary.winner(secondary.requested)) : vector;
  }

  read(port: number): number {
    const isData = (port & 1) !== 0;
    const { primary, secondary } = this;
    return port & 0x80 ? secondary.read(isData, secondary.requested) : primary.read(isData, this.primaryRequests);
  }

  write(port: number, value: number): void {
    const controller = port & 0x80 ? this.secondary : this.primary;
    if (port & 1) controller.writeData(value);
    else controller.writeCommand(value);
  }

  private get primaryRequests(): number {
    const { primary, secondary } = this;
    return primary.requested | (secondary.winner(secondary.requested) === NONE ? 0 : 1 << CASCADE_LINE);
  }
}
