import { Cloner } from '../../index';
import { closeHost, type HostOptions } from '../host';
import { loadModelsFile } from '../models-file';
import { print } from '../terminal';

export async function migrate({ models }: HostOptions): Promise<void> {
  // Without the stores: a deployment migrates before they need to answer.
  const { sequelize, cloner = new Cloner({ sequelize }) } = await loadModelsFile(models);
  const applied = await cloner.migrate().finally(() => closeHost({ cloner }));
  print(applied.length > 0 ? applied.map((name) => `Applied ${name}`).join('\n') : 'The tables are up to date.');
}
