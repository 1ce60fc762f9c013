const { TIME_ZONE } = require('./fair');

const MODELS = ['Event', 'Talk', 'Note', 'Stall', 'Hall'];
const MONTHS = 'Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec'.split(' ');
const TIME = /(\d+) (\w{3})\w? (\d{4}), (\d\d:\d\d)/g;

/** A time on the editor's clock, as an input holds it. This shares no code with the admin. */
const onClock = (date) => date.toLocaleString('sv', { timeZone: TIME_ZONE }).slice(0, 16).replace(' ', 'T');
const minutesBetween = (from, to) => (Date.parse(`${onClock(to)}Z`) - Date.parse(`${onClock(from)}Z`)) / 60_000;
const dayOf = (date) => Date.parse(onClock(date).slice(0, 10)) / 86_400_000;
const daysBetween = (from, to) => dayOf(to) - dayOf(from);
const twoDigits = (number) => String(number).padStart(2, '0');
const timesIn = (text) =>
  [...text.matchAll(TIME)].map(
    ([, day, month, year, time]) => `${year}-${twoDigits(MONTHS.indexOf(month) + 1)}-${twoDigits(day)}T${time}`,
  );
const namesOf = (rows) => rows.map(({ name }) => name).sort();
const keysIn = ({ Event, Talk }) =>
  [...Event.map(({ poster }) => poster), ...Talk.map(({ slides }) => slides)].filter(Boolean);

/** The rows that are new. No other row or file has changed, and each file belongs to exactly one row. */
function writtenBetween(before, after) {
  const written = {};
  for (const model of MODELS) {
    expect(after[model].slice(0, before[model].length)).toEqual(before[model]);
    written[model] = after[model].slice(before[model].length);
  }
  const keys = keysIn(after);
  expect(keys).toEqual([...new Set(keys)]);
  for (const key of keysIn(before)) expect(after.files[key]).toBe(before.files[key]);
  const added = Object.keys(after.files).filter((key) => !(key in before.files));
  expect(added.sort()).toEqual(keysIn(written).sort());
  return { ...written, files: after.files, count: MODELS.reduce((sum, model) => sum + written[model].length, 0) };
}

/** The page's inputs, switches, ticks and files hold for each copy. `ticks` has those of folded lists too. */
function expectChoices({ controls, files }, ticks, source, written) {
  const value = (key) => controls[key]?.value;
  const isInto = value('place').startsWith('into');
  expect(written.Event).toHaveLength(isInto ? 0 : Number(value('times')));
  const textOf = (key) => key && written.files[key];
  const fileOf = (owner) => files.find((file) => file.owner === owner);
  if (!isInto)
    expect([written.Event[0].name, onClock(written.Event[0].opensAt)]).toEqual([value('Name'), value('Opens at')]);
  for (const event of written.Event) {
    const hall = source.Hall.find(({ id }) => id === event.HallId).name;
    expect([hall, String(event.seats)]).toEqual([value('place') ? controls.place.text : 'North', value('Seats')]);
    const poster = fileOf('Poster');
    expect(textOf(event.poster)).toBe(poster.upload ?? (value('leave out') ? null : poster.name));
    if (value('same-name')) expect(event.name).toBe(value('Name'));
  }

  const isOn = (key) => (value(key) ?? ticks.get(key)) !== false;
  const childrenIn = (rows, model, key, id) => rows[model].filter((row) => row[key] === id);
  function expectChildren(model, key, sourceId, copyId) {
    const copies = childrenIn(written, model, key, copyId);
    const rows = isOn(`switch ${model}s`) ? childrenIn(source, model, key, sourceId) : [];
    expect(namesOf(copies)).toEqual(namesOf(rows.filter(({ name }) => isOn(`row ${name}`))));
    return copies.map((copy) => [rows.find(({ name }) => name === copy.name), copy]);
  }
  for (const event of isInto ? [source.Event[1]] : written.Event) {
    expectChildren('Stall', 'EventId', 1, event.id);
    const distances = new Set();
    for (const [talk, copy] of expectChildren('Talk', 'EventId', 1, event.id)) {
      expectChildren('Note', 'TalkId', talk.id, copy.id);
      expect(textOf(copy.slides)).toBe(fileOf(`Talk “${talk.name}”`)?.upload ?? talk.slides);
      distances.add(minutesBetween(talk.startsAt, copy.startsAt));
    }
    if (!isInto && value('shift') !== false)
      distances.add(daysBetween(source.Event[0].opensAt, event.opensAt) * 24 * 60);
    if (value('shift') === false && !value('start')) distances.add(0);
    // The dates move by the same whole days, and keep their hours when the clocks change.
    expect([...distances]).toEqual([...distances].slice(0, 1));
  }
}

/** The totals, the list of copies and the sentence about the dates are what was written. */
function expectSummary({ totals, copies, moved, button, controls, files }, written) {
  expect({ records: written.count, files: keysIn(written).length }).toEqual(totals);
  expect(button).toContain(` ${written.count} record`);
  if (written.Event.length > 1) {
    const lines = copies.map((line) => [line.replace(TIME, '').trim(), ...timesIn(line)]);
    expect(written.Event.map(({ name, opensAt }) => [name, onClock(opensAt)])).toEqual(lines);
  }
  const listed = files.filter(({ owner }) => owner.startsWith('Talk')).map(({ name, upload }) => upload ?? name);
  const slides = written.Talk.flatMap(({ slides }) => (slides ? written.files[slides] : []));
  expect(new Set(slides)).toEqual(new Set(listed));

  const [, count] = /(\d+) dates? move/.exec(moved) ?? [];
  if (!count) return;
  const own = controls.shift ? [] : written.Event.map(({ opensAt }) => opensAt);
  const times = [...own, ...written.Talk.map(({ startsAt }) => startsAt)].map(onClock).sort();
  expect([times.length, ...new Set([times[0], times.at(-1)])]).toEqual([Number(count), ...timesIn(moved)]);
}

/** Each choice is on the page as it was made, or the page shows why it has no control now. */
function expectKept({ controls, files, aboutPlace, lists }, choices, uploads) {
  const isOff = (key) => controls[key]?.value === false;
  const isInto = controls.place.value.startsWith('into');
  const isSetAside = (word) =>
    aboutPlace.includes('Not used with this place') && aboutPlace.toLowerCase().includes(word);
  const reasons = {
    Name: () => isSetAside('name'),
    Seats: () => isSetAside('seats'),
    'Opens at': () => isSetAside('opens at'),
    'leave out': (value) => !value || isSetAside('poster'),
    times: (value) => value === '1' || isSetAside('copies'),
    shift: () =>
      isInto || isOff('switch Talks') || [...choices].some(([key, value]) => key.startsWith('row') && !value),
    'same-name': () => isInto || !(controls.times.value > 1),
    start: (value) => value === '',
    'switch Notes': () => isOff('switch Talks') || [...choices].some(([key, value]) => key.startsWith('row') && !value),
  };
  const isFolded = () => lists.some(({ isOpen }) => !isOpen) || Object.keys(controls).some(isOff);
  const lost = [...choices].filter(([key, value]) =>
    controls[key] ? controls[key].value !== value : !(key.startsWith('row') ? isFolded : reasons[key])?.(value),
  );
  expect(lost.map(([key, value]) => ({ key, value, shown: controls[key]?.value, aboutPlace }))).toEqual([]);
  expect(files.flatMap(({ upload }) => upload ?? []).sort()).toEqual([...uploads].sort());
}

module.exports = { expectChoices, expectKept, expectSummary, writtenBetween };
