import type { Motif, Palette } from './pictures';

export interface LessonEntry {
  title: string;
  minutes: number;
  body: string;
  /** If set, the lesson gets a worksheet with this text. */
  exercise?: string;
  figure?: Motif;
}

export interface CourseEntry {
  title: string;
  summary: string;
  level: string;
  status: string;
  price: string;
  enrolments: number;
  motif: Motif;
  palette: Palette;
  tags: string[];
  /** The first is the lead instructor. */
  instructors: (keyof typeof INSTRUCTORS)[];
  sections: Record<string, LessonEntry[]>;
}

export const INSTRUCTORS = {
  'Data faculty': 'Teaches databases, statistics and the honest use of charts.',
  'Engineering faculty': 'Teaches the tools and habits of everyday software work.',
  'Design studio': 'Teaches type, layout and photography, mostly by critique.',
  'Music room': 'Teaches theory at the keyboard, ear first.',
  'Study support': 'Marks exercises and runs the weekly question hour.',
};

function lesson(title: string, minutes: number, body: string, extras?: Pick<LessonEntry, 'exercise' | 'figure'>) {
  return { title, minutes, body, ...extras };
}

// prettier-ignore
export const COURSES: CourseEntry[] = [
  {
    title: 'Practical SQL',
    summary: 'Go from a first SELECT to reports that you can trust, on the data of a small bookshop.',
    level: 'beginner', status: 'published', price: '149.00', enrolments: 1284,
    motif: 'tables', palette: { dark: 0x1e1b4b, main: 0x4f46e5, accent: 0xfbbf24 },
    tags: ['Databases', 'Data analysis', 'Programming'],
    instructors: ['Data faculty', 'Study support'],
    sections: {
      'Asking questions': [
        lesson('Tables, rows and keys', 18, 'A table holds one kind of thing, and a key tells its rows apart.', { figure: 'tables' }),
        lesson('Filtering and sorting', 22, 'WHERE picks the rows. Without ORDER BY, they may come in any order.', { exercise: 'List the ten cheapest books that are in stock, and break ties by title.' }),
        lesson('The trouble with NULL', 15, 'NULL means unknown, so it equals nothing, not even another NULL.'),
      ],
      'Combining tables': [
        lesson('Inner and outer joins', 28, 'An inner join keeps the rows that match. A left join also keeps those on the left that do not.', { figure: 'overlap' }),
        lesson('Many-to-many relations', 20, 'A third table holds one row for each pair, and any facts about that pair.'),
        lesson('Subqueries', 24, 'EXISTS asks whether a related row is there, without multiplying your result.', { exercise: 'Find the customers who have never ordered, once with a join and once with NOT EXISTS.' }),
      ],
      'Summing up': [
        lesson('Grouping', 21, 'GROUP BY folds rows together, and HAVING filters the groups afterwards.'),
        lesson('Window functions', 32, 'A window function looks at neighbouring rows without folding them together.', { exercise: 'Show the sales of each month beside the running total for its year.' }),
      ],
      'Changing data safely': [
        lesson('Transactions', 19, 'Either every statement of a transaction takes effect, or none does.'),
        lesson('Indexes and query plans', 30, 'An index makes reads quicker and writes slower. EXPLAIN shows whether it is used.'),
      ],
    },
  },
  {
    title: 'Statistics for Everyday Decisions',
    summary: 'Tell a real difference from noise, and say how sure you are.',
    level: 'intermediate', status: 'published', price: '179.00', enrolments: 862,
    motif: 'bell', palette: { dark: 0x042f2e, main: 0x0d9488, accent: 0xfdba74 },
    tags: ['Data analysis', 'Mathematics'],
    instructors: ['Data faculty', 'Study support'],
    sections: {
      'Describing data': [
        lesson('Mean, median and spread', 20, 'One extreme value can drag the mean a long way and leave the median where it was.'),
        lesson('The shape of a distribution', 25, 'Draw a histogram before you sum anything up in one number.', { figure: 'bell' }),
      ],
      'Drawing conclusions': [
        lesson('Samples and intervals', 30, 'To halve the margin of error, you need four times the sample.', { exercise: 'Of 400 visitors, 48 bought something. Give a 95% interval for the rate.' }),
        lesson('Correlation and regression', 35, 'A line through the points predicts. It does not show what causes what.', { figure: 'scatter' }),
        lesson('Planning an experiment', 28, 'Choose the measure and the sample size before you look at any result.'),
      ],
    },
  },
  {
    title: 'Git for Teams',
    summary: 'Branch, review and merge with confidence, and get back what seemed lost.',
    level: 'intermediate', status: 'published', price: '99.00', enrolments: 2031,
    motif: 'branches', palette: { dark: 0x431407, main: 0xdc4a1a, accent: 0xfcd34d },
    tags: ['Programming', 'Teamwork'],
    instructors: ['Engineering faculty', 'Study support'],
    sections: {
      'How Git thinks': [
        lesson('Commits are snapshots', 16, 'A commit records the whole tree, and points at the commits before it.'),
        lesson('Branches are pointers', 18, 'A branch is a name for one commit, which moves on as you work.', { figure: 'branches' }),
      ],
      'Working together': [
        lesson('Merging and rebasing', 27, 'A merge joins two histories. A rebase writes one of them again on top of the other.', { exercise: 'Change one line on two branches, merge them, and resolve the conflict.' }),
        lesson('Reviewing a change', 20, 'Small commits that say why are quick to review and easy to revert.'),
      ],
      'Getting out of trouble': [
        lesson('The reflog', 14, 'Git remembers where each branch has been, so a lost commit is rarely gone.'),
        lesson('Finding a bug with bisect', 17, 'Halving the history finds one bad commit among a thousand in ten steps.'),
      ],
    },
  },
  {
    title: 'Typography for Screens',
    summary: 'Set text that is a pleasure to read, on a phone as on a wide monitor.',
    level: 'beginner', status: 'published', price: '129.00', enrolments: 547,
    motif: 'page', palette: { dark: 0x4a044e, main: 0xbe185d, accent: 0xfda4af },
    tags: ['Design', 'Accessibility'],
    instructors: ['Design studio'],
    sections: {
      'The paragraph': [
        lesson('Size, measure and leading', 24, 'Aim for 45 to 75 characters to a line, and give longer lines more space between them.', { exercise: 'Set one article at three widths, and choose a line height for each.' }),
        lesson('Contrast', 15, 'Body text needs a contrast of at least 4.5 to 1 against its background.'),
      ],
      'The page': [
        lesson('Hierarchy', 22, 'Change one thing at a time: size, weight or colour.'),
        lesson('Grids', 26, 'A few shared edges make unlike things look as if they belong together.', { figure: 'page' }),
      ],
    },
  },
  {
    title: 'Photographing the Night Sky',
    summary: 'Plan, shoot and develop pictures of the stars with a camera and a tripod.',
    level: 'advanced', status: 'draft', price: '199.00', enrolments: 0,
    motif: 'night', palette: { dark: 0x020617, main: 0x2563eb, accent: 0xfef3c7 },
    tags: ['Photography', 'Outdoors'],
    instructors: ['Design studio', 'Study support'],
    sections: {
      'Before dark': [
        lesson('Moon, weather and place', 20, 'The darkest nights fall around the new moon, far from any town.', { exercise: 'Pick a place within an hour of home, and find its three best nights this season.' }),
        lesson('Composing with a foreground', 18, 'A ridge or a tree gives the sky its scale. Find it by daylight.', { figure: 'night' }),
      ],
      'After dark': [
        lesson('Focus and exposure', 26, 'Focus by hand on a bright star, open the lens wide, and start at 15 seconds.'),
        lesson('Stacking frames', 34, 'Averaging sixteen frames cuts random noise to a quarter.'),
      ],
    },
  },
  {
    title: 'Music Theory by Ear',
    summary: 'Hear intervals, chords and keys first, and learn their names afterwards.',
    level: 'beginner', status: 'archived', price: '89.00', enrolments: 415,
    motif: 'harmonics', palette: { dark: 0x082f49, main: 0x0284c7, accent: 0x86efac },
    tags: ['Music', 'Mathematics'],
    instructors: ['Music room'],
    sections: {
      Sound: [
        lesson('Pitch and harmonics', 17, 'A string vibrates as a whole, in halves and in thirds, all at once.', { figure: 'harmonics' }),
        lesson('Intervals', 23, 'An octave doubles the frequency, and a pure fifth multiplies it by one and a half.'),
      ],
      Harmony: [
        lesson('Major and minor triads', 21, 'Lower the middle note by a semitone, and major turns into minor.', { exercise: 'Build a triad on each note of C major, and name its quality by ear.' }),
        lesson('Cadences', 19, 'The chord on the fifth degree leads home to the first.'),
      ],
    },
  },
];

/** It has no instructors, since an older catalogue may have lost them. Its typo is corrected after it is copied. */
// prettier-ignore
export const TEMPLATE: CourseEntry = {
  title: 'Workshop Template',
  summary: 'The outline that every one-day workshop starts from.',
  level: 'beginner', status: 'draft', price: '59.00', enrolments: 0,
  motif: 'overlap', palette: { dark: 0x14532d, main: 0x16a34a, accent: 0xfde68a },
  tags: ['Workshops'],
  instructors: [],
  sections: {
    Morning: [
      lesson('Welcome', 15, 'Ask evryone what they hope to take home.'),
      lesson('The main idea', 40, 'Show one worked example before any theory.'),
    ],
    Afternoon: [
      lesson('Practice in pairs', 45, 'Swap roles halfway through.'),
      lesson('Feedback', 15, 'Collect one thing to keep, and one to change.'),
    ],
  },
};
