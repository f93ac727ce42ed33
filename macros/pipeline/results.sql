{# Arm statistics and effects for every experiment, metric and segment. Both are rebuilt whole from the histograms. #}

{% macro _pipeline_statistics(histograms, bins) -%}
{%- set batches = [] -%}
{%- set stored = qte_sql._stored_streams(qte_sql._existing(histograms)) -%}
{%- for metric in qte_sql._metrics() %}
  {%- set versions = stored | selectattr('metric', 'eq', metric.name) | map(attribute='version') | unique | sort | list %}
  {%- for version in versions or [metric.version] %}
    {%- for segment_by in metric.segments %}
      {%- do batches.append(qte_sql._batch_statistics(histograms, bins, metric.name, version, segment_by)) %}
    {%- endfor %}
  {%- endfor %}
{%- endfor -%}
with qte__assigned as {{ qte_sql._kept(false) }} {{ qte_sql._nested(qte_sql._assigned()) }},
qte__reassigned as {{ qte_sql._kept() }} {{ qte_sql._nested(qte_sql._repeated_units('qte__assigned', ['unit', 'experiment'])) }},
qte__suspects as (
    {{ qte_sql._among('qte__assigned', 'qte__reassigned', ['unit', 'experiment']) }}
),
qte__mixed as {{ qte_sql._kept() }} (
    select experiment as segment_1, unit from ({{ qte_sql._mixed_units('qte__suspects', ['unit', 'experiment']) }}) as mixed
)
{%- for batch in batches %}
{{ 'union all ' if not loop.first }}select * from {{ qte_sql._nested(batch) }} as batch
{%- endfor %}
{%- endmacro %}

{% macro _batch_statistics(histograms, bins, metric, version, segment_by) -%}
{%- set segments = qte_sql._own_segments(['experiment'] if segment_by == 'all' else ['experiment', 'segment']) -%}
with stored as {{ qte_sql._kept(false) }} (
    select * from {{ histograms }}
    where metric = {{ qte_sql._string(metric) }} and version = {{ version }} and segment_by = {{ qte_sql._string(segment_by) }}
),
{{ qte_sql._stored_histograms('stored', segments) }},
{{ qte_sql._stored_bins(qte_sql._bins_of(bins, metric, version)) }},
mixed_units as (select * from qte__mixed),
repeated_units as {{ qte_sql._kept() }} (
    select experiment as segment_1, unit from stored where not settled and unit is not null
    union all
    select * from qte__mixed
)
select
    segment_1 as experiment,
    {{ qte_sql._label(metric) }} as metric,
    {{ qte_sql._label(segment_by) }} as segment_by,
    {{ qte_sql._label('all') if segment_by == 'all' else 'segment_2' }} as segment,
    {{ qte_sql._columns('statistics') | join(', ') }}
from {{ qte_sql._nested(qte_sql._histogram_statistics(segments['keys'], within=['segment_1'])) }} as statistics
{%- endmacro %}

{# Each experiment has its own arms and control. A control that is named but absent gives `missing_arm`. #}
{% macro _pipeline_effects(statistics) -%}
{%- set defaults, keys = qte_sql._defaults(), ['experiment', 'metric', 'segment_by', 'segment'] -%}
{%- set inference = qte_sql._inference(
  none, var('qte_sql__quantiles', defaults.quantiles), var('qte_sql__alpha', defaults.alpha), var('qte_sql__method', defaults.method),
  var('qte_sql__always_valid', false)
) -%}
with qte__intervals as {{ qte_sql._kept() }} {{ qte_sql._nested(qte_sql._binned_intervals(statistics, keys, inference)) }},
labels as (
    select *, {{ qte_sql._control_preference('arm', 'named') | indent(4) }} as preference
    from (
        select distinct
            experiment,
            arm,
            case
                {%- for name, experiment in qte_sql._experiments().items() %}
                when experiment = {{ qte_sql._string(name) }} then {{ experiment.control }}
                {%- endfor %}
                when false then {{ qte_sql._text('null') }}
            end as named
        from {{ statistics }}
    ) as arms
),
controls as (
    select
        experiment,
        arm,
        first_value(case when preference < 2 then arm else coalesce(named, arm) end)
            over (partition by experiment order by preference, arm) as control_arm
    from labels
),
qte__comparisons as (
    select {{ qte_sql._leading(keys) }}arm, control_arm
    from (select distinct {{ keys | join(', ') }} from {{ statistics }}) as segments
    join controls using (experiment)
    where arm <> control_arm
)
select {{ qte_sql._leading(keys) }}control_arm, {{ qte_sql._columns('effects') | join(', ') }}
from {{ qte_sql._nested(qte_sql._contrasts('qte__intervals', 'qte__comparisons', keys, inference)) }} as effects
order by {{ qte_sql._leading(keys) }}arm, quantile
{%- endmacro %}

{% macro _pipeline_left_out(statistics) -%}
select experiment, metric, left_out as reason, cast(sum(n) as bigint) as n, cast(sum(units) as bigint) as units
from {{ statistics }}
where segment_by = 'all' and left_out is not null
group by experiment, metric, left_out
{%- endmacro %}

{# One experiment must not stop the others, so here this is a warning; `dbt build --warn-error` makes it an error. #}
{% macro _warn_if_mostly_mixed(statistics) %}
  {% if qte_sql._existing(statistics) is not none %}
    {% set query %}
      select distinct experiment
      from {{ statistics }}
      where segment_by = 'all'
      group by experiment, metric
      having sum(case when left_out is null then -units else units end) > 0
    {% endset %}
    {% for row in run_query(query) %}
      {% do exceptions.warn('qte-sql: most units of experiment "' ~ row[0] ~ '" are in more than one arm, and were left out') %}
    {% endfor %}
  {% endif %}
{% endmacro %}
