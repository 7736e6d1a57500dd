/** Small sums and arrays that the stages share. */

export function divideUp(dividend: i32, divisor: i32): i32 {
  return (dividend + divisor - 1) / divisor;
}

export function powerOfTwoAbove(value: i32): i32 {
  return 1 << (32 - clz(value - 1));
}

/** A longer copy. The engine frees nothing, so arrays grow by doubling and nothing is allocated for a passing uop. */
export function grown<T>(array: StaticArray<T>, wanted: i32): StaticArray<T> {
  const longer = new StaticArray<T>(2 * wanted);
  for (let index = 0; index < array.length; index++) longer[index] = array[index];
  return longer;
}
