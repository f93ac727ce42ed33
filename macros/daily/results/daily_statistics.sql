{#
  Arm statistics as of the newest day, and of each earlier day that is due. Those that are here already stay.
  The days to make are numbered within a metric of an experiment, and each arm day is summed into the first `step` that
  takes it. So all of them together cost one reading of the arm days.
#}
{% macro _daily_statistics_step(tables) -%}
{%- set columns, parts = qte_sql._statistics_columns(), [qte_sql._histogram_statistics(tables)] -%}
{%- do parts.extend([qte_sql._per_unit_statistics(tables)] if qte_sql._any_metric('per_unit') else []) -%}
with wanted as {{ qte_sql._kept() }} (
    select
        days.experiment, days.metric, days.day, through_day, counted_from,
        cast(row_number() over (partition by days.experiment, days.metric order by days.day) as integer) as step
    from {{ tables.result_days }} as days
    left join (
        select distinct experiment, metric, day, made_from from {{ qte_sql._remembered(tables, 'daily_statistics') }} as stored
    ) as made on {{ qte_sql._equal(['experiment', 'metric', 'day'], 'made', 'days') }} and made.made_from = counted_from
    where (is_newest or is_due) and not is_frozen and made.day is null
),
stepped as {{ qte_sql._kept() }} (
    select
        series, used.experiment, segment_by, used.day, batch, roster_units,
        min(step) as step, max(step) as last_step
    from {{ qte_sql._nested(qte_sql._used_arm_days(tables)) | indent(4) }} as used
    join wanted on wanted.experiment = used.experiment and wanted.metric = used.metric and used.day <= through_day
    group by series, used.experiment, segment_by, used.day, batch, roster_units
),
tracks as {{ qte_sql._kept() }} {{ qte_sql._nested(qte_sql._numbered_tracks(tables, 'stepped')) }},
slices as {{ qte_sql._kept() }} (
    select track, day, batch, step, last_step, {{ qte_sql._measuring_buckets('roster_units') }} as bucket_count
    from stepped join tracks on {{ qte_sql._equal(['series', 'experiment', 'segment_by'], 'tracks', 'stepped') }}
),
statistics as (
    {%- for part in parts %}
    {{ 'union all ' if not loop.first }}select * from {{ qte_sql._nested(part) | indent(4) }} as counted
    {%- endfor %}
)
select
    tracks.experiment, tracks.metric, day, counted_from as made_from, segment_by,
    {%- for name, kind in columns.items() if name not in ['track', 'step'] %}
    cast({{ name }} as {{ qte_sql._type_of(kind) }}) as {{ name }},
    {%- endfor %}
    case when buckets is null then {{ qte_sql._format_version() }} else {{ qte_sql._bucket_version() }} end
        as format_version
from statistics
join tracks on tracks.track = statistics.track
join wanted on wanted.experiment = tracks.experiment and wanted.metric = tracks.metric and wanted.step = statistics.step
-- A unit that is not properly in the experiment has no segment
where segment_by = 'all' or coalesce(left_out <> 'unassigned', true)
{%- endmacro %}

{% macro _statistics_columns() %}
  {% set columns = {
    'track': 'integer', 'step': 'integer', 'segment': 'text', 'arm': 'text', 'bin': 'bin', 'lower_edge': 'double',
    'upper_edge': 'double', 'clipped': 'boolean', 'n': 'bigint', 'units': 'bigint', 'pairs_in_bin': 'double',
    'pairs_below': 'double', 'pairs_all': 'double', 'left_out': 'text'
  } %}
  {% for name in qte_sql._before_columns() %}{% do columns.update({name: 'double'}) %}{% endfor %}
  {{ return(columns) }}
{% endmacro %}

{#
  Running totals: one row for each of the `keys` at each step from its first. `rows` have a `step` and their track's
  `last_step`, and `totals` maps each column to `sum` or `max`.
#}
{% macro _as_of_each_step(rows, keys, totals) -%}
{%- set in_order = qte_sql._per(keys) ~ ' order by first_step' -%}
{%- set running -%}
(
    select
        {{ qte_sql._leading(keys) }}first_step,
        {%- for name, total in totals.items() %}
        {{ total }}({{ name }}) over ({{ in_order }} rows unbounded preceding) as {{ name }},
        {%- endfor %}
        coalesce(lead(first_step) over ({{ in_order }}) - 1, through_step) as through_step
    from (
        select
            {{ qte_sql._leading(keys) }}step as first_step, max(last_step) as through_step
            {%- for name, total in totals.items() %}, {{ qte_sql._double(total ~ '(' ~ name ~ ')') }} as {{ name }}{% endfor %}
        from {{ rows }}
        group by {{ qte_sql._leading(keys) }}step
    ) as by_step
)
{%- endset -%}
select {{ qte_sql._leading(keys + totals | list) }}step
from ({{ qte_sql._with_integers(running, 'first_step', 'through_step', 'step') }}) as spread_out
{%- endmacro %}

{# Those that are not as of the newest day or of one that is due, or that are not made from `source`. #}
{% macro _is_past_result(tables, source) -%}
exists (
    select 1 from {{ tables.result_days }} as other
    where other.experiment = stored.experiment and other.metric = stored.metric
) and not exists (
    select 1 from {{ tables.result_days }} as other
    where other.experiment = stored.experiment and other.metric = stored.metric and other.day = stored.day
        and other.{{ source }} = stored.made_from and (other.is_newest or other.is_due)
)
{%- endmacro %}
