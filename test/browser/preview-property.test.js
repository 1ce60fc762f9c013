const fc = require('fast-check');
const { Editor } = require('./preview-property/editor');
const { openFair } = require('./preview-property/fair');
const { inBrowser } = require('./support');

// To hunt for faults: TEST_LONG=1 TEST_SEQUENCES=40 TEST_SEED=7 npx jest test/browser/preview-property
const FIRST = Number(process.env.TEST_SEED ?? 1);
const SEEDS = Array.from({ length: Number(process.env.TEST_SEQUENCES ?? 4) }, (_, at) => FIRST + at);
const STEPS_OF_ROUNDS = [9, 4];

const VALID = {
  Name: ['Weekly', 'Week 9', 'Q&A <b>'],
  'Opens at': ['2027-03-27T09:00', '2027-04-03T10:15', '2027-10-23T09:00', '2027-01-31T09:00'],
  Seats: ['40', '250'],
  times: ['2', '3', '1'],
  step: ['week', 'month', ''],
  place: ['under.HallId.Hall:2', 'into:2', ''],
  start: ['2027-10-30', ''],
};
/** Too many seats for the model, a time that the clocks skip, and no copy at all. */
const INVALID = { Seats: '501', 'Opens at': '2027-03-28T02:30', times: '0' };

const SOURCE_CHANGES = {
  'gains a talk': ({ Talk }, at) => Talk.create({ name: `Extra ${at}`, startsAt: '2027-03-30T10:00Z', EventId: 1 }),
  'gains a note': ({ Note }, at) => Note.create({ name: `Aside ${at}`, TalkId: 1 }),
  'loses a note': ({ Note }) => Note.destroy({ where: { id: 2 } }),
  'has other seats': ({ Event }, at) => Event.update({ seats: 300 + at }, { where: { id: 1 } }),
  'has a later talk': ({ Talk }) => Talk.update({ startsAt: '2027-04-02T16:00Z' }, { where: { id: 3 } }),
};

/** Returns a function that picks one of a list, alike for the same seed. */
function pickerOf(seed) {
  const numbers = fc.sample(fc.noBias(fc.nat()), { seed, numRuns: 200 });
  return (list) => list[numbers.pop() % list.length];
}

async function changeSource({ steps, fair, copies }, change) {
  copies.clear();
  steps.push(`the source ${change}`);
  await SOURCE_CHANGES[change](fair, steps.length);
}

/** One of the things that the page allows now. A kind that is listed twice is twice as likely. */
function takeStep(editor, pick) {
  const { controls, files, lists } = editor.shown;
  const keys = (pattern) => Object.keys(controls).filter((key) => pattern.test(key));
  const enter = (key) => editor.choose(key, pick(VALID[key].filter((value) => value !== controls[key].value)));
  const toggle = (key) => editor.choose(key, !controls[key].value);
  const kinds = [
    [keys(/^(Name|Seats)$/), enter],
    [keys(/^(Opens at|start)$/), enter],
    [keys(/^times$/), enter],
    [keys(/^step$/), enter],
    [keys(/^place$/), enter],
    [keys(/^(shift|same-name)$/), toggle],
    [keys(/^switch /), toggle],
    [keys(/^row /), toggle],
    [keys(/^row /), toggle],
    [keys(/^(row|switch) /).filter((key) => !controls[key].value), toggle],
    [keys(/^leave out$/), toggle],
    [lists, (list) => editor.fold(list)],
    [lists.filter(({ isOpen }) => !isOpen), (list) => editor.fold(list)],
    [files.filter(({ id }) => id), (file) => editor.upload(file)],
    [files.filter(({ kept, upload }) => kept && kept === upload), (file) => editor.withdraw(file)],
    [Object.keys(INVALID).filter((key) => controls[key]), (key) => editor.choose(key, INVALID[key])],
    [Object.keys(SOURCE_CHANGES), (change) => changeSource(editor, change)],
    [editor.hasScript ? ['reload'] : ['reload', 'back', 'update', 'update'], (way) => editor[way]()],
  ];
  const [targets, act] = pick(kinds.filter(([each]) => each.length > 0));
  return act(pick(targets));
}

/** Corrects one thing that the page objects to. */
function correct(editor, pick) {
  const { controls, files, problems, isEdited } = editor.shown;
  const invalid = Object.keys(INVALID).find((key) => controls[key]?.value === INVALID[key]);
  const unplaced = files.find(({ kept, problem }) => kept && problem);
  const off = Object.keys(controls).find((key) => /^(row|switch) /.test(key) && !controls[key].value);
  if (invalid) return editor.choose(invalid, pick(VALID[invalid]));
  if (!editor.hasScript && isEdited) return editor.update();
  if (unplaced) return editor.withdraw(unplaced);
  if (/Clear this one/.test(problems)) return editor.choose('start', '');
  if (/nothing to add/.test(problems) && off) return editor.choose(off, true);
  if (/nothing to add/.test(problems)) return editor.choose('place', '');
  throw new Error(`The page offers no way on: ${problems}`);
}

async function confirmInTheEnd(editor, pick) {
  for (let attempt = 0; attempt < 12; attempt++) {
    const { button, isValid, problems, files } = editor.shown;
    const isStuck = /has no place/.test(problems) && files.some(({ kept, problem }) => kept && problem);
    if (!button || !isValid || isStuck) await correct(editor, pick);
    else if (await editor.confirm()) return;
  }
  throw new Error('The preview could not be confirmed.');
}

inBrowser((_open, _pageOf, { db, pageAt }) => {
  async function openEditor(javaScriptEnabled) {
    const fair = await openFair(db.sequelize);
    const address = `http://127.0.0.1:${fair.server.address().port}`;
    const page = await pageAt(address, { javaScriptEnabled, extraHTTPHeaders: { 'X-User': 'ed' } });
    const editor = new Editor(page, fair, javaScriptEnabled);
    await editor.open();
    return editor;
  }

  test('a reload keeps the choices and the files of a live preview', async () => {
    const editor = await openEditor(true);
    await editor.choose('times', '2');
    await editor.upload(editor.shown.files[0]);
    await editor.reload();
    expect(await editor.confirm()).toBe(true);
  });

  test('a file that is left out stays so when its replacement is withdrawn', async () => {
    const editor = await openEditor(false);
    await editor.choose('leave out', true);
    await editor.upload(editor.shown.files[0]);
    await editor.update();
    await editor.withdraw(editor.shown.files[0]);
    await editor.update();
    expect(await editor.confirm()).toBe(true);
  });

  test.each(SEEDS.map((seed) => [seed, seed % 2 === 1]))(
    'no choice is lost, and what is written is what the last page showed (seed %i, JavaScript: %s)',
    async (seed, javaScriptEnabled) => {
      const editor = await openEditor(javaScriptEnabled);
      const pick = pickerOf(seed);
      try {
        for (const [round, steps] of STEPS_OF_ROUNDS.entries()) {
          if (round > 0) await editor.back();
          for (let left = round > 0 ? pick([0, 1, steps]) : steps; left > 0; left--) await takeStep(editor, pick);
          if (!javaScriptEnabled && pick([true, false])) await editor.update();
          await confirmInTheEnd(editor, pick);
        }
        expect(editor.fair.errors).toEqual([]);
      } catch (cause) {
        const steps = editor.steps.map((step) => `  ${step}`).join('\n');
        throw new Error(`TEST_SEED=${seed} TEST_SEQUENCES=1 fails after:\n${steps}\n\n${cause.stack}`, { cause });
      }
    },
  );
});
