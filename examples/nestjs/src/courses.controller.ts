import { Controller, NotFoundException, Param, ParseIntPipe, Post, Req, UseGuards } from '@nestjs/common';
import { InjectModel } from '@nestjs/sequelize';
import { Cloner } from 'sequelize-cloner';
import { EditorGuard, type SignedIn } from './editor.guard.js';
import { Course } from './models.js';

@Controller('courses')
@UseGuards(EditorGuard)
export class CoursesController {
  constructor(
    @InjectModel(Course) private readonly courses: typeof Course,
    private readonly cloner: Cloner,
  ) {}

  @Post(':id/copies')
  async duplicate(@Param('id', ParseIntPipe) id: number, @Req() req: SignedIn) {
    const course = await this.courses.findByPk(id);
    if (!course) throw new NotFoundException();
    const { clone, counts } = await this.cloner.duplicate(course, { actor: req.user });
    return { course: clone, counts };
  }
}
