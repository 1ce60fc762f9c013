const { randomUUID } = require('node:crypto');

const COVER = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 9">
  <rect width="16" height="9" fill="#166534"/><circle cx="11" cy="4" r="2.5" fill="#ef4444"/>
</svg>`;

/** Writes one article, with two blocks, a topic and a cover. */
module.exports = async function seed({ models: { Article, Topic } }, storage) {
  const cover = `covers/${randomUUID()}/tomatoes.svg`;
  await storage.write(cover, COVER, { contentType: 'image/svg+xml' });
  const blocks = [
    { position: 1, text: 'Sow indoors, six weeks before the last frost.' },
    { position: 2, text: 'Plant them deep, and water the soil, not the leaves.' },
  ];
  const article = await Article.create(
    { title: 'Growing tomatoes', slug: 'growing-tomatoes', published: true, cover, blocks },
    { include: 'blocks' },
  );
  await article.addTopic(await Topic.create({ name: 'Garden' }), { through: { main: true } });
  return article;
};
