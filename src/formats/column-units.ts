import { InputError } from '../support/errors.ts';
import { warn } from '../support/task.ts';
import { type ColumnGuess, columnLabel } from './columns.ts';
import { type ColumnRole, parseUnit, type Unit } from './headers.ts';
import { fileError, quoted, setting } from './messages.ts';
import type { Table, TableOptions } from './read-table.ts';

export type GravityUnit = 'mGal' | 'uGal' | 'm/s2';

export interface UnitOptions extends TableOptions {
  /** Of gz and sd. The default is the header's unit, or else mGal. */
  readonly unit?: GravityUnit;
}

export type ColumnUnits = { [Role in ColumnRole]?: Unit };

const METRES: Unit = { name: 'm', measures: 'length', factor: 1 };
const DEGREES: Unit = { name: 'degrees', measures: 'angle', factor: 1 };
const MILLIGAL: Unit = { name: 'mGal', measures: 'gravity', factor: 1 };

/** The unit of each column in use. x and y have none if nothing says whether they are metres or degrees. */
export function columnUnits(table: Table, guess: ColumnGuess, options: UnitOptions): ColumnUnits {
  const header = new HeaderUnits(table, guess, options);
  return { ...header.positions(), ...header.readings() };
}

class HeaderUnits {
  private readonly table: Table;
  private readonly guess: ColumnGuess;
  private readonly options: UnitOptions;

  constructor(table: Table, guess: ColumnGuess, options: UnitOptions) {
    this.table = table;
    this.guess = guess;
    this.options = options;
  }

  positions(): ColumnUnits {
    const { places, headings } = this.guess;
    const { coordinates } = this.options;
    const [east, north] = 'x' in places ? (['x', 'y'] as const) : (['lon', 'lat'] as const);
    const [named, otherNamed] = [east, north].map((role) => headings[places[role] as number].role);
    if (named === 'lat' || otherNamed === 'lon') {
      throw this.error(named === 'lat' ? east : north, 'is on the wrong axis. x is the longitude and y the latitude');
    }
    const [a, b] = [east, north].map((role, axis) => {
      const angular = east === 'lon' || [named, otherNamed][axis] === ['lon', 'lat'][axis];
      return angular ? (this.stated(role, 'angle') ?? DEGREES) : this.stated(role, 'length', 'angle');
    });
    const either = a ?? b;
    if (a && b && a.measures !== b.measures) {
      throw this.error(east, `is in ${a.name}, but ${this.label(north)} is in ${b.name}. Choose a matching pair`);
    }
    if (either && coordinates && (either.measures === 'angle') !== (coordinates === 'degrees')) {
      const remedy = 'Leave out --coordinates (data.coordinates in a project file), or correct the header';
      throw this.error(
        a ? east : north,
        `is in ${either.name}, but the coordinates are given as ${coordinates}. ${remedy}`,
      );
    }
    const common =
      either?.measures === 'angle'
        ? DEGREES
        : (either ?? (coordinates && (coordinates === 'degrees' ? DEGREES : METRES)));
    const z = this.stated('z', 'length');
    if (!z && common?.measures === 'length' && common.factor !== 1) {
      this.warn('z', `has no unit and was read as metres, though x is in ${common.name}. If not, add its unit`);
    }
    if (/depth|tiefe|profond/i.test(this.table.header?.[places.z as number] ?? '')) {
      this.warn('z', 'was read as an elevation, positive up. If it is a depth, give elevations instead');
    }
    return { [east]: a ?? common, [north]: b ?? common, z: z ?? METRES };
  }

  readings(): ColumnUnits {
    if (!('gz' in this.guess.places)) return {};
    const option = this.options.unit;
    const given = option === undefined ? undefined : parseUnit(option);
    if (option !== undefined && given?.measures !== 'gravity') {
      throw new InputError(`The unit ${quoted(option)} is unknown. Give mGal, uGal or m/s2.`);
    }
    const [gz, sd] = (['gz', 'sd'] as const).map((role) => {
      const unit = this.stated(role, 'gravity');
      if (!unit || !given || unit.factor === given.factor) return unit;
      const remedy = 'Leave out --unit (data.unit in a project file), or correct the header';
      throw this.error(role, `is in ${unit.name}, but the unit is given as ${option}. ${remedy}`);
    });
    if (!gz && !given && sd && sd.factor !== 1) {
      const remedy = `Add its unit to the header, or if both are in one unit give ${setting('unit', 'uGal')}`;
      throw this.error('gz', `has no unit, while ${this.label('sd')} is in ${sd.name}. ${remedy}`);
    }
    if (
      this.table.header &&
      this.options.columns?.gz === undefined &&
      this.guess.headings[this.guess.places.gz as number].rank === 2
    ) {
      this.warn(
        'gz',
        'was taken for the gravity reading. If it is not, give --columns (data.columns in a project file)',
      );
    }
    const note = this.table.preamble.find(({ cells }) => /(?:[µμ]|\bu|micro-?)gal|m\/s[²^2]/i.test(cells.join(' ')));
    if (!gz && !given && note) {
      const remedy = `If that is their unit, give it as in ${setting('unit', 'uGal')}`;
      this.warn('gz', `was read as mGal, but line ${note.line} mentions another unit. ${remedy}`);
    }
    return { gz: gz ?? given ?? MILLIGAL, sd: sd ?? gz ?? given ?? MILLIGAL };
  }

  private stated(role: ColumnRole, ...measures: Unit['measures'][]): Unit | undefined {
    const place = this.guess.places[role];
    if (place === undefined) return undefined;
    const { unit, unknownUnit } = this.guess.headings[place];
    if (unit && !measures.includes(unit.measures)) {
      throw this.error(role, `is in ${unit.name}, which does not suit ${role}. Convert it, or choose another column`);
    }
    const ofGravity = measures[0] === 'gravity';
    if (unknownUnit === undefined || (ofGravity && this.options.unit)) return unit;
    if (ofGravity && /gal|\/s|s-2/i.test(unknownUnit)) {
      throw this.error(role, `has the unknown unit ${quoted(unknownUnit)}. Give it as in ${setting('unit', 'uGal')}`);
    }
    this.warn(role, `was read in the default unit, since ${quoted(unknownUnit)} is not a known one. Check that`);
    return undefined;
  }

  private label(role: ColumnRole): string {
    return columnLabel(this.table, this.guess.places[role] as number);
  }

  private error(role: ColumnRole, problem: string): InputError {
    return fileError(this.table.fileName, this.table.headerLine, `${this.label(role)} ${problem}.`);
  }

  private warn(role: ColumnRole, problem: string): void {
    warn(this.options, `${this.table.fileName}: ${this.label(role)} ${problem}.`);
  }
}
