/** The compiled engine, in base 64. src/host/engine/builder.ts writes it. */
export const binary: string;
