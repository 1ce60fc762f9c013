import { Module, type BeforeApplicationShutdown, type OnModuleInit } from '@nestjs/common';
import { Cloner } from 'sequelize-cloner';
import { Sequelize } from 'sequelize-typescript';

@Module({
  providers: [
    {
      provide: Cloner,
      inject: [Sequelize],
      useFactory: (sequelize: Sequelize) => new Cloner({ sequelize, audit: true }),
    },
  ],
  exports: [Cloner],
})
export class ClonerModule implements OnModuleInit, BeforeApplicationShutdown {
  constructor(private readonly cloner: Cloner) {}

  onModuleInit() {
    return this.cloner.migrate();
  }

  /** Lets background copies finish before Nest closes the database. */
  beforeApplicationShutdown() {
    return this.cloner.close();
  }
}
