/** Maps addresses to labels and source lines, for a program that has been laid out. */
import type { SymbolTable } from '../../program/image.ts';
import { lastAtOrBelow } from '../../program/sorted.ts';
import type { SourceLocation } from '../../stream/code.ts';
import { type AssemblySymbol, evaluate, use } from '../expression.ts';
import type { Origin, Section } from '../section.ts';

interface Span {
  readonly address: number;
  readonly end: number;
  readonly origin: Origin | undefined;
  readonly label: AssemblySymbol | undefined;
}

function spansOf(sections: readonly Section[]): Span[] {
  const spans: Span[] = [];
  for (const section of sections) {
    let label: AssemblySymbol | undefined;
    let origin: Origin | undefined;
    for (const piece of section.pieces) {
      if (piece.kind === 'label') {
        if (!piece.symbol.local) label = piece.symbol;
        continue;
      }
      // Padding counts with the line before it.
      if (piece.kind === 'content') origin = piece.origin;
      if (piece.size > 0) spans.push({ address: piece.address, end: piece.address + piece.size, origin, label });
    }
  }
  return spans;
}

function locateIn(spans: readonly Span[], address: number): SourceLocation {
  const span = lastAtOrBelow(spans, address);
  if (!span || address >= span.end) return {};
  const { label, origin } = span;
  return {
    ...(label && { symbol: label.name, offset: address - label.offset }),
    ...(origin && { file: origin.file, line: origin.number }),
  };
}

/** `sections` are in the order of their addresses. */
export function buildSymbolTable(sections: readonly Section[], symbols: Iterable<AssemblySymbol>): SymbolTable {
  const spans = spansOf(sections);
  const loaded = new Set<object | undefined>(sections);
  const addresses = new Map<string, number>();
  for (const symbol of symbols) {
    const value = symbol.definedAt && evaluate(use(symbol, symbol.definedAt));
    const isNumericLabel = /^\d/.test(symbol.name);
    if (value && loaded.has(value.home) && !isNumericLabel) addresses.set(symbol.name, Number(value.number));
  }
  return {
    locate: (address) => locateIn(spans, address),
    addressOf: (name) => addresses.get(name),
    names: () => addresses.keys(),
  };
}
