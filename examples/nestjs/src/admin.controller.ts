import { All, Controller, Next, Req, Res, UseGuards } from '@nestjs/common';
import { Router, type NextFunction, type Request, type Response } from 'express';
import { Cloner } from 'sequelize-cloner';
import { createAdmin } from 'sequelize-cloner/admin';
import { EditorGuard, type SignedIn } from './editor.guard.js';
import { Course, Lesson } from './models.js';

/** Nest runs guards for controllers and not for middleware, so a controller hands its requests to the admin. */
@Controller('admin')
@UseGuards(EditorGuard)
export class AdminController {
  private readonly router = Router();

  constructor(cloner: Cloner) {
    const admin = createAdmin({ cloner, models: [Course, Lesson], authenticate: (req: SignedIn) => req.user });
    this.router.use('/admin', admin);
  }

  @All(['', '*path'])
  handle(@Req() req: Request, @Res() res: Response, @Next() next: NextFunction) {
    this.router(req, res, next);
  }
}
