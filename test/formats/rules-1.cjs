// A rules file as it was first released. Applications keep theirs, so this sample is never edited.
module.exports = {
  Board: {
    relations: {
      lanes: true,
      polls: { mode: 'copy' },
      labels: true,
      activities: false,
      notes: { model: 'Note', foreignKey: 'boardId', where: { rank: { [Symbol.for('gt')]: 0 } } },
    },
    unique: { shareCode: 'random' },
    keep: ['name'],
    except: ['views'],
    answers: [
      { except: ['settings.login.secret'] },
      // { keep: ['settings.login.secret'] },
    ],
    references: {
      'settings.laneIds': 'Lane',
      'settings.widths.*~': 'Lane',
      home: { model: 'Lane', where: { name: 'Plans' } },
    },
    profiles: { bare: { relations: { polls: false } } },
  },
  Note: {
    references: {
      laneId: 'Lane',
      aboutId: { type: 'aboutType', models: { poll: 'Poll' } },
      laneName: { model: 'Lane', key: 'name' },
      body: { model: 'Lane', pattern: 'relative:/lanes/{id}' },
    },
  },
  Lane: { unique: { name: 'text' } },
  Activity: false,
};
