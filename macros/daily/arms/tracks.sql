{#
  A track is one metric in one experiment, whole or by one segment, and this says which series it reads. It stays with
  the version of the bins that it began in. It follows a new definition if that has all the days that the old one had.
#}
{% macro _tracks_step(tables) -%}
{%- set shown = [] -%}
{%- for entry in qte_sql._assignments() %}
  {%- for name in ['all'] + entry.by if {'roster_by': name, 'shown_kind': entry.unit_kind} not in shown %}
    {%- do shown.append({'roster_by': name, 'shown_kind': entry.unit_kind}) %}
  {%- endfor %}
{%- endfor -%}
with defined as {{ qte_sql._kept() }} (select * from {{ tables.series }}),
openings as {{ qte_sql._kept() }} {{ qte_sql._nested(qte_sql._openings(tables)) }},
own as (
    select experiment, defined.metric, min(begun.version) as version
    from {{ qte_sql._nested(qte_sql._begun(tables)) | indent(4) }} as begun
    join defined on defined.metric = begun.metric and coalesce(begun.definition = defined.definition, true)
    group by experiment, defined.metric
),
redefined as {{ qte_sql._nested(qte_sql._redefined(tables)) }},
goals as {{ qte_sql._nested(qte_sql._goals(tables)) }},
chosen as {{ qte_sql._kept() }} (
    select
        experiments.experiment, defined.*, first_day, final_day, starts_at, ends_at, activation, roster_by,
        coalesce(role, 'primary') as role, margin,
        case when roster_by = 'all' then defined.segment_by else roster_by end as shown_by,
        case when buckets is null or roster_by = 'all' then defined.segment_by else roster_by end as opening_by,
        case when own.version is null then redefined.change end as change
    from {{ tables.experiments }} as experiments
    join defined on defined.unit_kind = experiments.unit_kind
    join {{ qte_sql._nested(qte_sql._listed(shown, {'roster_by': 'text', 'shown_kind': 'text'})) | indent(4) }} as shown
        on shown_kind = defined.unit_kind and (roster_by = 'all' or defined.segment_by = 'all')
    left join goals on goals.experiment = experiments.experiment and goals.metric = defined.metric
    left join (select distinct experiment from goals) as choosing on choosing.experiment = experiments.experiment
    left join own on own.experiment = experiments.experiment and own.metric = defined.metric
    left join redefined on redefined.experiment = experiments.experiment and redefined.metric = defined.metric
        and redefined.unit_kind = defined.unit_kind
    where coalesce(defined.version = own.version, is_current) and first_day is not null
        and (goals.metric is not null or choosing.experiment is null)
),
balances as {{ qte_sql._nested(qte_sql._opening_balances(tables, 'chosen', 'openings')) }}
select
    cast(row_number() over (order by chosen.series, chosen.experiment, chosen.shown_by) as integer) as track,
    chosen.experiment, chosen.metric, chosen.shown_by as segment_by, chosen.series, version, definition,
    chosen.segment_by as events_by, roster_by, unit_kind, role, margin,
    first_day, final_day, starts_at, ends_at, activation,
    per_unit, ignore_zeros, buckets, public_bins, has_loads, is_dated, delay_seconds, window_seconds, before_days,
    opening_by, opening_through, balance_day, given_up_through, coalesce(chosen.change, balances.change) as stopped
from chosen
left join balances
    on balances.series = chosen.series and balances.experiment = chosen.experiment
    and balances.shown_by = chosen.shown_by
left join {{ tables.recounts }} as recounts
    on recounts.experiment = chosen.experiment and recounts.metric = chosen.metric
{%- endmacro %}

{# The metrics that experiments name. One that names none has all that can be counted by its kind of unit. #}
{% macro _goals(tables) %}
  {% set rows, kinds, sources = [], {}, {} %}
  {% if qte_sql._unit_kinds() | length > 1 %}
    {% for row in qte_sql._peek(tables.experiments, 'select experiment, unit_kind from @ where assigned_rows > 0') %}
      {% do kinds.update({row[0] | string: row[1] or ''}) %}
    {% endfor %}
    {% for source in qte_sql._sources(qte_sql._metrics()) %}
      {% for metric in source.metrics %}{% do sources.update({metric.name: source}) %}{% endfor %}
    {% endfor %}
  {% endif %}
  {% for name, plan in qte_sql._stored_plans(tables) | dictsort %}
    {% for goal in plan.goals %}
      {% if name in kinds and goal.metric in sources %}
        {% do qte_sql._unit_of_kind(sources[goal.metric], goal.metric, kinds[name], 'experiment "' ~ name ~ '"') %}
      {% endif %}
      {% do rows.append(dict(goal, experiment=name)) %}
    {% endfor %}
  {% endfor %}
  {{ return(qte_sql._listed(rows, {'experiment': 'text', 'metric': 'text', 'role': 'text', 'margin': 'double'})) }}
{% endmacro %}

{#
  The experiments that have a day of a metric under another definition, which the present one lacks. With public bins
  that is taken to be so, since whether a day is still there depends on other units' rows.
#}
{% macro _redefined(tables) -%}
select
    experiment, defined.metric, unit_kind,
    max({{ qte_sql._concat([
        "'it was counted as {'", 'had.definition', "'}, which is now {'", 'defined.definition', "'}'"
    ]) }}) as change
from (
    select experiment, metric, definition, day, event_rows
    from {{ qte_sql._remembered(tables, 'counted_arm_days') }} as counted
    where event_rows > 0
    union all
    select experiment, metric, definition, day, event_rows from openings where coalesce(event_rows > 0, true)
) as had
join defined on defined.metric = had.metric and defined.definition <> had.definition
left join (
    select series, day, event_rows, day > min(day) over (partition by series) as follows_a_day
    from {{ tables.counted_days }}
) as has on has.series = defined.series and has.day = had.day
where is_current and defined.segment_by = 'all'
    and (public_bins or not coalesce(has.event_rows >= had.event_rows or (follows_a_day and had.event_rows > 0), false))
group by experiment, defined.metric, unit_kind
{%- endmacro %}

{# What `recount` has done: it ends an opening balance, and may give up days. Only that operation adds rows. #}
{% macro _recounts_step(tables) %}
  {{ return(qte_sql._listed([], qte_sql._remembered_columns('recounts'))) }}
{% endmacro %}
