/** A file's text as numbered lines. */
import { UserError } from '../support/errors.ts';
import { inFigures, LIMITS } from './limits.ts';
import { fail, type SourceLine } from './source.ts';

export function splitLines(text: string, file: string): SourceLine[] {
  const { sourceLines, sourceLineCharacters } = LIMITS;
  const texts = text.replace(/^\ufeff|\r?\n$/g, '').split(/\r\n?|\n/, sourceLines + 1);
  if (texts.length > sourceLines) {
    throw new UserError(`${file} has over ${inFigures(sourceLines)} lines. Link a binary and run that instead.`);
  }
  const lines = texts.map((line, index) => ({ file, number: index + 1, text: line }));
  const line = lines.find((each) => each.text.length > sourceLineCharacters);
  if (line) fail({ line, column: 1 }, `This line has over ${inFigures(sourceLineCharacters)} characters. Split it.`);
  return lines;
}
