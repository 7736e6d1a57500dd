/** The HTML shell of a self-contained page, and the compressed form in which it carries its data. */
import { bytesOfBase64 } from '../src/support/text.ts';

export interface PageAssets {
  readonly script: string;
  readonly style: string;
}

const DATA_ID = 'uopsim-data';

/** No source that reaches a network is allowed. Blobs and WebAssembly are for the playground's worker. */
const POLICY =
  "default-src 'none'; script-src 'unsafe-inline' 'wasm-unsafe-eval'; style-src 'unsafe-inline'; img-src data:; worker-src blob:; base-uri 'none'; form-action 'none'";

const ICON =
  "data:image/svg+xml,%3Csvg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 16 16'%3E%3Cpath d='M0 1h9v4H0z' fill='%23ee8866'/%3E%3Cpath d='M3 6h10v4H3z' fill='%23d9a520'/%3E%3Cpath d='M7 11h9v4H7z' fill='%2344bb99'/%3E%3C/svg%3E";

function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** `data` comes from compressText, so that no text of the user's is ever parsed as markup. */
export function htmlDocument({ title, data, assets }: { title: string; data: string; assets: PageAssets }): string {
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${escapeHtml(title)}</title>
<link rel="icon" href="${ICON}">
<style>${assets.style}</style>
</head>
<body>
<noscript>This page draws itself with JavaScript. Allow scripts for it; it uses no network.</noscript>
<script type="application/zlib" id="${DATA_ID}">${data}</script>
<script>${assets.script.replaceAll('<!--', '\\x3c!--')}</script>
</body>
</html>
`;
}

/** In a page made by htmlDocument: its data. */
export async function readDocumentData<Data>(): Promise<Data> {
  return JSON.parse(await expandText(document.getElementById(DATA_ID)?.textContent ?? ''));
}

/** Deflates text into base 64. */
export async function compressText(text: string): Promise<string> {
  const stream = new Blob([text]).stream().pipeThrough(new CompressionStream('deflate'));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  let binary = '';
  // Each byte is an argument, so a call takes only so many.
  for (let at = 0; at < bytes.length; at += 8192) binary += String.fromCharCode(...bytes.subarray(at, at + 8192));
  return btoa(binary);
}

export async function expandText(base64: string): Promise<string> {
  const bytes = bytesOfBase64(base64);
  return await new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream('deflate'))).text();
}
