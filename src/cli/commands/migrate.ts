import { Cloner } from '../../index';
import { closeHost, type HostOptions, openDatabase } from '../host';
import { print } from '../terminal';

export async function migrate({ models }: HostOptions): Promise<void> {
  // Don't open the storage, which may not be reachable yet when a deployment migrates.
  const { sequelize, cloner = new Cloner({ sequelize }) } = await openDatabase(models);
  const applied = await cloner.migrate().finally(() => closeHost({ cloner }));
  print(applied.length > 0 ? applied.map((name) => `Applied ${name}`).join('\n') : 'The tables are up to date.');
}
