/** What the engine asks of the JavaScript around it. */

/** A value of the config, by its dotted path. */
export declare function setting(path: string): f64;
/** `index` picks from a list. */
export declare function uopField(processor: i32, uop: i32, field: i32, index: i32): f64;
export declare function pageField(processor: i32, address: f64, field: i32, index: i32): f64;
/** The first uop of the instruction at an address, for a wrong path. The rest of its uops have the next ids. */
export declare function uopAt(processor: i32, address: f64): i32;
/** Says where in memory the columns of a processor's input now lie. */
export declare function placeInput(processor: i32, ids: usize, events: usize, addresses: usize): void;
export declare function emit(processor: i32, columns: usize, rows: i32, cycles: f64): void;
/** The watchdog: nothing is pending and nothing can move. It does not return. */
export declare function stuck(processor: i32, uop: i32, cycle: f64): void;
