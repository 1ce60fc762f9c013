import type { Request } from 'express';
import type { Cloner, RelationDescription } from '../index';
import { asModelOptions, checkOptions } from './check-options';
import { RecentCopies } from './duplicate/recent';
import { type Labels, modelLabels } from './models/labels';
import { referencesOf } from './models/relations';
import { Resource } from './models/resource';
import type { AdminModelOptions, AdminOptions } from './options';

const MIB = 1024 * 1024;
/** With more models than this, the sidebar gets a search and the overview counts no rows. */
export const MANY_MODELS = 20;

/** One admin: its checked options, and what it knows of the models. */
export class Site {
  readonly cloner: Cloner;
  readonly title: string;
  readonly maxUploadBytes: number;
  readonly maxArchiveBytes: number;
  readonly backgroundRows: number;
  readonly backgroundBytes: number;
  readonly recent = new RecentCopies();
  private readonly configured: Map<string, AdminModelOptions>;
  private readonly resources = new Map<string, Resource>();
  private reached?: Set<string>;
  private survey?: { graph: ReturnType<Cloner['modelGraph']>; labels: Map<string, Labels> };

  constructor(
    readonly options: AdminOptions,
    readonly standalone?: { signOutPath: string; secureCookies?: boolean },
  ) {
    checkOptions(options, standalone !== undefined);
    this.cloner = options.cloner;
    this.title = options.title || 'Admin';
    this.maxUploadBytes = options.maxUploadBytes ?? 25 * MIB;
    this.maxArchiveBytes = options.maxArchiveBytes ?? 100 * MIB;
    this.backgroundRows = options.backgroundRows ?? 5000;
    this.backgroundBytes = options.backgroundBytes ?? 100 * MIB;
    this.configured = new Map(options.models.map(asModelOptions).map((entry) => [entry.model.name, entry]));
  }

  /** The models that have pages. */
  get listed(): Resource[] {
    return [...this.configured.keys()].map((name) => this.resource(name));
  }

  /** Finds any model, listed or not. Resources are built lazily, since the host may add associations later. */
  find(name: string): Resource | undefined {
    // Don't cache invalid rules: they may name an association that the host has not declared yet.
    if (!this.resources.has(name) || this.resources.get(name)?.problem) {
      const { models } = this.cloner.sequelize;
      const options = this.configured.get(name) ?? (Object.hasOwn(models, name) ? { model: models[name] } : undefined);
      if (!options) return undefined;
      const { graph, labels } = this.surveyModels();
      const references = referencesOf(graph, options.model);
      this.resources.set(
        name,
        new Resource(options, this.configured.has(name), this.cloner, labels.get(name)!, references),
      );
    }
    return this.resources.get(name);
  }

  /** Reads all models, so the resources that are built together share one result. The host may add models later. */
  private surveyModels() {
    if (this.survey) return this.survey;
    const unlisted = Object.values(this.cloner.sequelize.models).filter(({ name }) => !this.configured.has(name));
    const labels = modelLabels([...this.configured.values()], unlisted.map(asModelOptions));
    queueMicrotask(() => (this.survey = undefined));
    return (this.survey = { graph: this.cloner.modelGraph(), labels });
  }

  resource(name: string): Resource {
    const resource = this.find(name);
    if (!resource) throw new Error(`The model ${name} is not defined on the cloner's Sequelize instance.`);
    return resource;
  }

  /** Whether the model is listed, or the rules of a listed model lead to it. */
  reaches(name: string): boolean {
    if (this.configured.has(name)) return true;
    const modelsOf = (relations: RelationDescription[]): string[] =>
      relations.flatMap((relation) => [relation.model, ...modelsOf(relation.relations)]);
    this.reached ??= new Set(
      this.listed.flatMap((resource) =>
        [undefined, ...resource.profiles].flatMap((profile) => modelsOf(resource.copiedRelations(profile))),
      ),
    );
    return this.reached.has(name);
  }

  report(error: unknown, req: Request): void {
    try {
      if (this.options.onError) this.options.onError(error, req);
      else console.error(error);
    } catch (failure) {
      console.error(error, failure);
    }
  }
}
