{#
  What every engine must get right, on generated rows. A step either makes a `table`, or has a `name`, and the rows that its `query`
  must give as `expected`. `prefix` starts the name of each table. The tests check the known effects against the Python finalizer.
#}
{% macro _conformance(prefix) %}
  {% set steps = [] %}
  {% for cases in [qte_sql._value_cases(), qte_sql._array_cases()] + ([qte_sql._model_cases()] if qte_sql._can('models') else []) %}
    {% set columns = [] %}
    {% for case in cases %}{% do columns.append(case[1] ~ ' as case_' ~ loop.index) %}{% endfor %}
    {% do steps.append({
      'name': ['single values', 'arrays', 'times and ids'][loop.index0], 'query': 'select ' ~ columns | join(',\n'),
      'columns': cases | map('first') | list, 'expected': [cases | map('last') | list]
    }) %}
  {% endfor %}
  {% for table in ['rows', 'at_once', 'exact', 'bins', 'histograms', 'statistics', 'in_stages', 'adjusted'] %}
    {% do steps.append({'table': table}) %}
    {% if table in qte_sql._known_effects() %}
      {% set shown = ['n_treatment', 'effect', 'ci_lower', 'p_value', 'status', 'p_segments'] %}
      {% do steps.append({
        'name': 'effects, ' ~ table | replace('_', ' '), 'columns': shown, 'expected': qte_sql._known_effects()[table],
        'query': 'select ' ~ shown | join(', ') ~ ' from ' ~ prefix ~ table ~ ' order by page nulls last, '
          ~ ('quantile nulls last, statistic' if table == 'in_stages' else 'quantile')
      }) %}
    {% endif %}
  {% endfor %}
  {{ return(steps) }}
{% endmacro %}

{# The statement that makes a step's table, once those before it are there. #}
{% macro _conformance_table(table, prefix) -%}
{%- set rows, bins, asked = prefix ~ 'rows', prefix ~ 'bins', {'quantiles': [0.25, 0.9], 'by': 'page'} -%}
create table {{ prefix ~ table ~ qte_sql._table_format() }} as select * from
{% if table == 'rows' %}{{ qte_sql._nested(qte_sql._generated_rows()) }}
{% elif table == 'at_once' %}{{ qte_sql.qte(rows, 'unit', 'arm', 'value', bins=30, **asked) }}
{% elif table == 'exact' %}{{ qte_sql.qte(rows, 'unit', 'arm', 'value', exact=true, method='paper', **asked) }}
{% elif table == 'bins' %}{{ qte_sql.bins(
  rows, 'value', bins=40, strategy='log', bounds=[-15, 110], weight='fraction', thresholds=[40]
) }}
{% elif table == 'histograms' %}{{ qte_sql.unit_histograms(
  rows, 'unit', 'arm', 'value', bins, by='page', weight='fraction', strata='site'
) }}
{% elif table == 'statistics' %}{{ qte_sql.arm_statistics(
  prefix ~ 'histograms', bins, by='page', strata='site', mean=true
) }}
{% elif table == 'adjusted' %}{{ qte_sql.qte(
  rows, 'unit', 'arm', 'value', edges=range(-20, 130, 10) | list, weight='many', method='mid',
  before='(select unit, value - 3 as value, many from ' ~ rows ~ ' where copies < 3) as earlier', **asked
) }}
{% else %}{{ qte_sql.effects(prefix ~ 'statistics', always_valid=300, mean=true, thresholds=[40], **asked) }}
{% endif %}as made
{%- endmacro %}

{#
  With ties, negative values, NULLs, NaN, infinities, an odd label, a NULL segment, a segment with no control, a
  unit in two arms and a stratum with one.
#}
{% macro _generated_rows() -%}
select
    nullif(unit, 5) as unit,
    case when i = 31 or mod(unit, 2) = 1 then {{ qte_sql._label(qte_sql._odd_text()) }} when unit <> 8 then 'A' else '' end as arm,
    case when unit = 3 then 'rare' when mod(i, 5) < 3 then 'home' end as page,
    case
        when mod(i, 50) = 7 then {{ qte_sql._number('NaN') }}
        when i = 101 then {{ qte_sql._number('Infinity') }}
        when i = 104 then {{ qte_sql._number('-Infinity') }}
        when mod(i, 6) = 0 then 5
        when mod(i, 70) <> 9 then {{ qte_sql._double('mod(i * i * 7919 + i, 1009)') }} / 8 - 20 + 9 * mod(unit, 2)
    end as value,
    mod(i, 3) + 1 as copies,
    {{ qte_sql._double('mod(i, 3) + 1') }} / 2 as fraction,
    case when unit = 11 then 2 when mod(unit, 4) = 0 or mod(unit, 3) = 0 then 1 else 0 end as site,
    100 + mod(i, 7) as many
from (select i, cast(floor({{ qte_sql._double('i') }} / 3) as bigint) as unit from (
    select cast(step as bigint) as i from {{ qte_sql._integers(0, 599, 'step') }} as steps
) as numbered) as grouped
{%- endmacro %}

{% macro _known_effects() %}
  {{ return({
    'at_once': [
      [167, 5.01096849, -0.313212776, 0.0647236935, 'tied', none],
      [167, 11.7798659, 0.635469194, 0.0385594303, 'ok', 0.642908534],
      [2, none, none, none, 'missing_arm', none],
      [2, none, none, none, 'missing_arm', none],
      [114, 12.1711677, 3.07395918, 0.00948467773, 'coarse_bins', none],
      [114, 16.3190986, 1.40940245, 0.0324064217, 'ok', 0.642908534]
    ],
    'exact': [
      [167, 5, -0.530433307, 0.0763977959, 'tied', none],
      [167, 12.625, 0.84050014, 0.0357505271, 'ok', 0.764839674],
      [2, none, none, none, 'missing_arm', none],
      [2, none, none, none, 'missing_arm', none],
      [114, 11.25, 2.22968282, 0.0145078517, 'tied', none],
      [114, 15.625, 2.90917696, 0.0160238266, 'ok', 0.764839674]
    ],
    'in_stages': [
      [165, 3.4256564, -11.9146933, 1, 'tied', none],
      [165, 4.45739959, -27.5953308, 1, 'out_of_range', none],
      [165, 3.29729778, -11.4712451, 1, 'ok', 0.412900364],
      [165, 0.0411717977, -0.160467642, 1, 'ok', 0.316780057],
      [3, none, none, none, 'missing_arm', none],
      [3, none, none, none, 'missing_arm', none],
      [3, none, none, none, 'missing_arm', none],
      [3, none, none, none, 'missing_arm', none],
      [113, 11.5562487, -16.9538476, 0.94830595, 'coarse_bins', none],
      [113, 7.28123544, none, none, 'too_few', none],
      [113, 14.6459668, -5.28247745, 0.234023253, 'ok', 0.412900364],
      [113, 0.220959223, -0.0607091211, 0.17962429, 'ok', 0.316780057]
    ],
    'adjusted': [
      [17206, 0.0870957515, -4.3271048, 0.968777723, 'uneven_before', none],
      [17206, 1.24103909, -12.3261819, 0.84679752, 'uneven_before', none],
      [207, none, none, none, 'missing_arm', none],
      [207, none, none, none, 'missing_arm', none],
      [11752, 5.77908713, -5, 0.288478089, 'uneven_loss', none],
      [11752, -1.42041035, none, none, 'uneven_loss', none]
    ]
  }) }}
{% endmacro %}

{# In words, where the rows that a step gave differ from those expected. #}
{% macro _differences(step, rows) %}
  {% if rows | length != step.expected | length %}{{ return([rows | length ~ ' rows, not ' ~ step.expected | length]) }}{% endif %}
  {% set found = [] %}
  {% for wanted in step.expected %}
    {% set row = rows[loop.index0] %}
    {% for cell in wanted %}
      {% set given = row[loop.index0] %}
      {% set is_close = cell is number and given is not none and (given | float - cell) | abs <= 0.000001 * cell | abs %}
      {% if not is_close and given != cell %}{% do found.append(step.columns[loop.index0] ~ ' gave ' ~ given ~ ', not ' ~ cell) %}{% endif %}
    {% endfor %}
  {% endfor %}
  {{ return(found) }}
{% endmacro %}
