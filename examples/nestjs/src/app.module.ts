import { Module } from '@nestjs/common';
import { SequelizeModule } from '@nestjs/sequelize';
import { AdminController } from './admin.controller.js';
import { ClonerModule } from './cloner.module.js';
import { CoursesController } from './courses.controller.js';
import { Course, Lesson } from './models.js';

@Module({
  imports: [
    SequelizeModule.forRoot({ dialect: 'sqlite', autoLoadModels: true, synchronize: true, logging: false }),
    SequelizeModule.forFeature([Course, Lesson]),
    ClonerModule,
  ],
  controllers: [AdminController, CoursesController],
})
export class AppModule {}
