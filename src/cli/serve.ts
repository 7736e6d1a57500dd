/** `serve`: the playground on this computer only, or as a static file. */
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { makeFolders } from '../host/folders.ts';
import { PLAYGROUND_TITLE, renderPlayground } from '../host/viewer-playground.ts';
import { UserError } from '../support/errors.ts';
import { DEFAULT_MACHINES } from './machines.ts';
import { OutputFile } from './output-file.ts';
import { neutral, print, reasonOf } from './terminal.ts';

const LOOPBACK = '127.0.0.1';
const DEFAULT_PORT = 8686;

export interface ServeFlags {
  readonly port?: number;
  readonly out?: string;
}

async function writeStatic(folder: string): Promise<void> {
  const path = join(folder, 'index.html');
  try {
    makeFolders(folder);
  } catch (error) {
    throw new UserError(`Cannot make the folder --out ${folder}: ${reasonOf(error)}.`);
  }
  const file = new OutputFile('--out', path);
  if (file.place && existsSync(path) && !readFileSync(path, 'utf8').includes(`<title>${PLAYGROUND_TITLE}</title>`)) {
    throw new UserError(`${path} exists and is not a playground. Move it, or give --out another folder.`);
  }
  await file.save(await renderPlayground(DEFAULT_MACHINES));
  print(`Wrote ${neutral(path)}. Open it in a browser, or copy it to any web host.`);
}

async function listen(server: Server, port: number | undefined): Promise<void> {
  try {
    await once(server.listen(port ?? DEFAULT_PORT, LOOPBACK), 'listening');
  } catch (error) {
    // Only a port that the user chose is insisted on.
    if (port === undefined) return listen(server, 0);
    const reason = (error as NodeJS.ErrnoException).code === 'EADDRINUSE' ? 'it is in use' : reasonOf(error);
    throw new UserError(`Cannot serve on port ${port}: ${reason}. Choose another with --port.`);
  }
}

/** The server has one page, held in memory, and reads no file on a request. */
export async function serve({ port, out }: ServeFlags): Promise<void> {
  if (out !== undefined && port !== undefined)
    throw new UserError('--out writes a file and starts no server, so leave out --port.');
  if (out !== undefined) return writeStatic(out);
  const page = await renderPlayground(DEFAULT_MACHINES);
  const server = createServer(({ method, url = '' }, response) => {
    const found = (method === 'GET' || method === 'HEAD') && /^\/(index\.html)?(\?|$)/.test(url);
    response.writeHead(found ? 200 : 404, {
      'content-type': `text/${found ? 'html' : 'plain'}; charset=utf-8`,
      'cache-control': 'no-store',
    });
    response.end(found ? page : 'The playground is at /\n');
  });
  await listen(server, port);
  print(`The playground is at http://${LOOPBACK}:${(server.address() as AddressInfo).port}/ (Ctrl-C stops it)`);
  await once(server, 'close');
}
