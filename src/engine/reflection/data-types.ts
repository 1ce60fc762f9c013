import type { DataType, Sequelize } from 'sequelize';
import type { TypeOutline } from '../../db/dialects/outline';
import { staticsOf } from '../../db/sequelize/reflected';

/** Sequelize's type for a column. Where Sequelize has none, the type is the database's own name for it. */
export function dataTypeFor(sequelize: Sequelize, column: TypeOutline): DataType {
  const types = staticsOf(sequelize).DataTypes;
  const { kind, type, baseType, maxLength, labels, element } = column;
  const [size, scale] = /\((\d+)(?:,\s*(\d+))?\)/.exec(type)?.slice(1).filter(Boolean).map(Number) ?? [];
  const asDeclared = type || 'ANY';
  switch (kind) {
    case 'integer': {
      if (baseType === 'bit') return asDeclared;
      const sized = /big|int8/i.test(baseType)
        ? types.BIGINT
        : /small/i.test(baseType)
          ? types.SMALLINT
          : types.INTEGER;
      return type.includes('unsigned') ? sized.UNSIGNED : sized;
    }
    case 'decimal':
      return size ? types.DECIMAL(size, scale ?? 0) : types.DECIMAL;
    case 'float':
      return types.DOUBLE;
    case 'boolean':
      return types.BOOLEAN;
    case 'text':
      return maxLength && /char/i.test(baseType)
        ? types.STRING(maxLength)
        : /char/i.test(baseType)
          ? types.STRING
          : types.TEXT;
    case 'enum':
      return labels?.length ? types.ENUM({ values: labels }) : types.STRING;
    case 'uuid':
      return types.UUID;
    case 'json':
      return baseType === 'jsonb' ? types.JSONB : types.JSON;
    case 'binary':
      return /binary$/i.test(baseType) ? asDeclared : types.BLOB;
    case 'datetime':
      return size ? types.DATE(size) : types.DATE;
    case 'date':
      return types.DATEONLY;
    case 'time':
      return types.TIME;
    case 'array': {
      if (!element) return asDeclared;
      // Sequelize casts an array to its elements' type, and would invent a name for an enum or a domain.
      const own = Object.assign(new types.ABSTRACT(), { key: element.baseType, toSql: () => element.baseType });
      const isPlain = !['enum', 'other', 'array'].includes(element.kind);
      return types.ARRAY(
        (isPlain ? dataTypeFor(sequelize, { ...element, type: element.baseType }) : own) as typeof own,
      );
    }
    case 'other':
      return asDeclared;
  }
}
