// node bundle.mjs FOLDER
//
// Bundles web/ into the files that the daemon serves and the page of a report, and writes them to
// FOLDER, along with files.cc, which holds them all for the compiler.

import { build } from 'esbuild';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

const folder = resolve(process.argv[2] ?? '');
process.chdir(fileURLToPath(new URL('.', import.meta.url)));

// This build of MapLibre loads its worker from a file, which a strict policy allows.
const MAPLIBRE = 'maplibre-gl/dist/maplibre-gl-csp';

/** @param {string} path */
const text = (path) => readFileSync(path, 'utf8');

/**
 * @param {string} entry
 * @param {'file' | 'dataurl'} fonts
 */
async function bundle(entry, fonts) {
  const { outputFiles } = await build({
    absWorkingDir: process.cwd(),
    entryPoints: [`web/${entry}.tsx`],
    outdir: folder,
    write: false,
    bundle: true,
    minify: true,
    target: 'es2022',
    legalComments: 'none',
    assetNames: '[name]',
    loader: { '.woff2': fonts },
    plugins: [
      {
        name: 'maplibre',
        setup: (bundler) =>
          bundler.onResolve({ filter: /^maplibre-gl$/ }, () => ({
            path: resolve(`node_modules/${MAPLIBRE}.js`),
          })),
      },
    ],
  });
  return new Map(outputFiles.map(({ path, contents }) => [basename(path), Buffer.from(contents)]));
}

// Of every package but the build's tools, since MapLibre's files hold its dependencies.
function licences() {
  /** @type {unknown} */
  const lock = JSON.parse(text('package-lock.json'));
  const { packages } =
    /** @type {{packages: Record<string, {version: string, license?: string, dev?: boolean}>}} */ (
      lock
    );
  const notices = Object.entries(packages)
    .filter(([path, { dev }]) => path && !dev && !/esbuild|@types/.test(path) && existsSync(path))
    .map(([path, { version, license }]) => {
      const files = readdirSync(path).filter((name) => /^licen[cs]e/i.test(name));
      const heading = `${path.replace(/.*node_modules\//, '')} ${version} (${license ?? 'see its source'})`;
      return [heading, ...files.map((name) => text(join(path, name)).trim())].join('\n\n');
    });
  return `${["Rollway's console holds this software.", ...notices].join(`\n\n${'-'.repeat(78)}\n`)}\n`;
}

/** @param {{worker: string, licences: string}} extras */
async function reportPage(extras) {
  const files = await bundle('report', 'dataurl');
  const [script, style] = [String(files.get('report.js')), String(files.get('report.css'))];
  /** @param {string} source */
  const hash = (source) => `'sha256-${createHash('sha256').update(source).digest('base64')}'`;
  const json = JSON.stringify(extras).replaceAll('<', '\\u003c');
  /** @type {Record<string, string>} */
  const parts = {
    '@POLICY@':
      `default-src 'none'; script-src ${hash(script)}; style-src ${hash(style)}; ` +
      `worker-src blob:; img-src data:; font-src data:; base-uri 'none'; form-action 'none'`,
    '@STYLE@': `<style>${style}</style>`,
    '@DATA@': '<script type="application/json" id="results">@RESULTS@</script>',
    '@SCRIPTS@': `<script type="application/json" id="extras">${json}</script><script>${script}</script>`,
  };
  return text('web/report.html').replace(/@[A-Z]+@/g, (mark) => parts[mark] ?? mark);
}

/** @param {Buffer} bytes */
function literal(bytes) {
  const escaped = bytes
    .toString('latin1')
    .replace(/[^ -~]|["?\\]/g, (byte) => `\\${byte.charCodeAt(0).toString(8).padStart(3, '0')}`);
  return `{"${escaped}", ${bytes.length}}`;
}

const extras = {
  worker: text(`node_modules/${MAPLIBRE}-worker.js`).replace(/\/\/# sourceMappingURL.*/, ''),
  licences: licences(),
};
const files = new Map([
  ...(await bundle('console', 'file')),
  ['console.html', readFileSync('web/console.html')],
  ['icon.svg', readFileSync('web/icon.svg')],
  ['worker.js', Buffer.from(extras.worker)],
  ['licences.txt', Buffer.from(extras.licences)],
]);
const report = Buffer.from(await reportPage(extras));

mkdirSync(folder, { recursive: true });
for (const [name, bytes] of files.entries()) writeFileSync(join(folder, name), bytes);
writeFileSync(join(folder, 'report.html'), report);
writeFileSync(
  join(folder, 'files.cc'),
  `#include "server/console/bundled_files.h"

namespace rollway::console {

std::span<const File> Files() {
  static constexpr File kFiles[] = {
${[...files].map(([name, bytes]) => `{"${name}", ${literal(bytes)}},`).join('\n')}
  };
  return kFiles;
}

std::string_view ReportPage() { return ${literal(report)}; }

}  // namespace rollway::console
`,
);
