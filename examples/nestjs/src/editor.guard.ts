import { createHash, timingSafeEqual } from 'node:crypto';
import { Injectable, UnauthorizedException, type CanActivate, type ExecutionContext } from '@nestjs/common';
import type { Request, Response } from 'express';
import type { Actor } from 'sequelize-cloner';

export type SignedIn = Request & { user?: Actor };

const digest = (text: string) => createHash('sha256').update(text).digest();

/** Stands for your own guard: any that sets `req.user` will do. This one asks for `editor` and ADMIN_PASSWORD. */
@Injectable()
export class EditorGuard implements CanActivate {
  private readonly expected: Buffer;

  constructor() {
    const password = process.env.ADMIN_PASSWORD;
    if (!password) throw new Error('Set ADMIN_PASSWORD to the password that the editor signs in with.');
    this.expected = digest(`Basic ${Buffer.from(`editor:${password}`).toString('base64')}`);
  }

  canActivate(context: ExecutionContext): boolean {
    const http = context.switchToHttp();
    const req = http.getRequest<SignedIn>();
    if (!timingSafeEqual(digest(req.headers.authorization ?? ''), this.expected)) {
      http.getResponse<Response>().setHeader('WWW-Authenticate', 'Basic realm="Courses", charset="UTF-8"');
      throw new UnauthorizedException();
    }
    req.user = { id: 'editor', name: 'Editor' };
    return true;
  }
}
