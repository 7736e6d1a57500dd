/** The encoding that a byte-order mark declares, or that the zero bytes of unmarked UTF-16 give away. */
function wideEncoding(bytes: Uint8Array): string | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  const head = bytes.subarray(0, 256);
  const zeros = [0, 0];
  head.forEach((byte, at) => {
    if (byte === 0) zeros[at & 1]++;
  });
  const most = head.length / 3;
  if (zeros[1] > most && zeros[0] === 0) return 'utf-16le';
  if (zeros[0] > most && zeros[1] === 0) return 'utf-16be';
  return undefined;
}

const UTF8 = new TextDecoder('utf-8', { fatal: true });
const LINE_FEED = 0x0a;

function asUtf8(bytes: Uint8Array): string | undefined {
  try {
    return UTF8.decode(bytes);
  } catch {
    return undefined;
  }
}

/** Line by line, so that one line pasted in from a Windows code page does not spoil the UTF-8 around it. */
function decodeMixed(bytes: Uint8Array): string {
  const codePage = new TextDecoder('windows-1252');
  const lines: string[] = [];
  for (let start = 0; start < bytes.length; ) {
    const line = bytes.subarray(start, bytes.indexOf(LINE_FEED, start) + 1 || bytes.length);
    lines.push(asUtf8(line) ?? codePage.decode(line));
    start += line.length;
  }
  return lines.join('');
}

function decodeBytes(bytes: Uint8Array): string {
  const wide = wideEncoding(bytes);
  return wide ? new TextDecoder(wide).decode(bytes) : (asUtf8(bytes) ?? decodeMixed(bytes));
}

/** A text file as editors save it (UTF-8, UTF-16 or a Windows code page), with line ends as "\n". */
export function decodeText(bytes: Uint8Array): string {
  const text = decodeBytes(bytes).replace(/\r\n?/g, '\n');
  // DOS editors end a file with Ctrl-Z.
  return text.endsWith('\x1a') ? text.slice(0, -1) : text;
}

/** An address as messages and reports show it. */
export function hex(value: number, digits = 8): string {
  return `0x${value.toString(16).padStart(digits, '0')}`;
}

/** With no Buffer, so that it runs in a browser. */
export function bytesOfBase64(base64: string): Uint8Array<ArrayBuffer> {
  const binary = atob(base64);
  const bytes = new Uint8Array(binary.length);
  for (let at = 0; at < bytes.length; at++) bytes[at] = binary.charCodeAt(at);
  return bytes;
}
