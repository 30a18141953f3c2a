// What the console does when the incidents, the disk or the map change under an operator.

import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { shows, withRig } from './harness';
import { town } from './town';

const WORKS = { id: 'works', linkIds: ['narrow'], speedKph: 40 };
const REFUSAL = /Nothing was changed.*"works" was changed/s;

test('a change that crosses another is refused', () =>
  withRig(async (rig) => {
    const scenario = rig.scenario('town', town({ placed: false }));
    const daemon = await rig.start(['serve', scenario, '--clock', 'manual']);
    const setSpeed = (speedKph: number) =>
      daemon.call('ReportIncident', { incident: { ...WORKS, speedKph } });
    await setSpeed(40);
    const screen = await rig.open(`${daemon.url}#incidents`);
    const { page } = screen;
    const isRefused = async (): Promise<void> => {
      await screen.button('Confirm').click();
      await shows(page.getByRole('dialog'), REFUSAL);
      await screen.button('Cancel').click();
    };

    await screen.button(/40 km\/h limit/).click();
    await screen.button('Edit').click();
    await setSpeed(30);
    await screen.button('Review').click();
    await isRefused();
    await screen.button('Discard').click();

    await shows(screen.panel, /30 km\/h limit/);
    await screen.button('Clear').click();
    await setSpeed(20);
    await shows(screen.panel, /20 km\/h limit/);
    await isRefused();

    // This change comes too late for the console to hear of it.
    await screen.button('Weigh responses').click();
    await screen.button('Compare').click();
    await screen.button(/^Apply: Clear/).click();
    await page.route('**/ApplyResponse', (route) => setSpeed(10).then(() => route.continue()));
    await isRefused();
    const { incidents } = await daemon.call('ListIncidents');
    assert.deepEqual(
      incidents.map(({ speedKph, end }) => [speedKph, end]),
      [[10, undefined]],
    );
    screen.checkErrors(/status of 409/);
  }));

test('it tells of closed roads, warnings, an unstored closure and a link that has gone', () =>
  withRig(async (rig) => {
    const files = town({ placed: false });
    const links = files['link.csv'] ?? '';
    const lane = 'lane,Back Lane,3,1,true,2,1,30,600\n';
    const scenario = rig.scenario('town', { ...files, 'link.csv': links + lane });
    const serve = ['serve', scenario, '--clock', 'manual'];
    const daemon = await rig.start(serve);
    const limitFiles = (bytes: string) =>
      execFileSync('prlimit', [`--pid=${daemon.process.pid ?? ''}`, `--fsize=${bytes}:`]);
    const screen = await rig.open(`${daemon.url}#incidents`);
    const { page } = screen;
    const confirm = async (): Promise<void> => {
      await screen.button('Review').click();
      await screen.button('Confirm').click();
    };

    await screen.button('Report an incident').click();
    await screen.pick('Add a road', 'wide');
    await screen.pick('Add a road', 'narrow');
    await confirm();
    await shows(page.locator('.notice'), /reported\. Closed to all traffic: Rue Étroite/);
    await screen.button('Edit').click();
    await daemon.call('AdvanceClock', { by: '1860s' });
    await confirm();
    await shows(page.locator('.notice'), /changed\. Warning: .*(over|ended)/);

    limitFiles('100');
    await screen.button('Report an incident').click();
    await screen.pick('Add a road', 'Back Lane');
    await page.getByRole('radio', { name: 'No end' }).check();
    await confirm();
    await shows(page.getByRole('dialog'), /in effect on this node, but it is not stored/);
    await screen.button('Cancel').click();
    await screen.button('Discard').click();
    await shows(screen.panel, /Back Lane.*Not stored/s);
    limitFiles('unlimited');
    await shows(screen.panel, /^(?!.*Not stored).*Back Lane/s);

    await daemon.kill();
    writeFileSync(join(dirname(scenario), 'link.csv'), links.replace('Étroite', 'Neuve'));
    await rig.start(serve, daemon.address);
    await screen.button(/No longer on the map: lane/).click();
    await shows(page.locator('.link-table'), /Rue Neuve/);
    await shows(screen.panel, /1 lane blocked.*No longer on the map: lane.*History/is);
    await screen.audit();
    await screen.button('Weigh responses').click();
    await screen.button('Compare').click();
    await shows(page.getByRole('alert'), /Choose a road/);
    for (const view of ['Map', 'Guidance', 'Horizon', 'Incidents']) await screen.view(view);
    await screen.button('Edit').click();
    await screen.pick('Add a road', 'narrow');
    await confirm();
    await shows(screen.panel, /^(?!.*No longer).*Rue Neuve.*Predicted queue/is);
    screen.checkErrors(/^Failed to load resource: (net::ERR_|.* 503 )/);
  }));
