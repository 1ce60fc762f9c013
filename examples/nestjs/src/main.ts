import { NestFactory } from '@nestjs/core';
import { AppModule } from './app.module.js';
import { Course, Lesson } from './models.js';

const app = await NestFactory.create(AppModule, { logger: ['error', 'warn'] });
app.enableShutdownHooks();

const lessons = [{ title: 'Centring' }, { title: 'Glazing' }];
await Course.create({ title: 'Pottery', published: true, lessons }, { include: [Lesson] });

await app.listen(process.env.PORT ?? 3000, '127.0.0.1');
console.log(`Sign in as "editor" at ${await app.getUrl()}/admin`);
