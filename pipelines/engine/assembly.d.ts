/** What the engine uses of AssemblyScript, for the type checker. The compiler itself tells the kinds of number apart. */

type bool = boolean;
type i8 = number;
type u8 = number;
type u16 = number;
type i32 = number;
type u32 = number;
type i64 = number;
type u64 = number;
type f64 = number;
type usize = number;

declare function i8(value: number): i8;
declare function u8(value: number | boolean): u8;
declare function u16(value: number): u16;
declare function i32(value: number | boolean): i32;
declare function u32(value: number): u32;
declare function i64(value: number): i64;
declare function u64(value: number): u64;
declare function f64(value: number): f64;

declare function min<T extends number>(a: T, b: T): number;
declare function max<T extends number>(a: T, b: T): number;
declare function abs(value: number): number;
declare function floor(value: f64): f64;
declare function ceil(value: f64): f64;
/** These count trailing zero bits, leading zero bits, and one bits. */
declare function ctz(value: number): number;
declare function clz(value: number): number;
declare function popcnt(value: number): number;
/** With `usize`, where an object lies in memory. */
declare function changetype<T>(value: unknown): T;

/** Writes a value at an address plus a constant. */
declare function store<T>(address: usize, value: T, offset?: usize): void;
/** Copies a method into its callers. A call costs some twenty instructions, so those that run for every uop have it. */
declare function inline(method: unknown, context: unknown): void;

declare const memory: { copy(to: usize, from: usize, bytes: usize): void };

/** Of fixed length, and zero at first. Indices are not checked. */
declare class StaticArray<T> {
  constructor(length: i32);
  readonly length: i32;
  [index: number]: T;
  indexOf(value: T): i32;
  fill(value: T, start?: i32, end?: i32): this;
  copyWithin(target: i32, start: i32, end: i32): this;
}
