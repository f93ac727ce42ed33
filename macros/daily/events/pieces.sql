{# From events to pieces: a histogram of one unit's rows between two cuts of one day. #}

{% macro _piece_columns() %}
  {{ return(
    ['unit', 'segment', 'loaded_day', 'starts_at', 'ends_at', 'left_out', 'bins', 'cumulative_counts', 'total']
  ) }}
{% endmacro %}

{# The rows of a table of `days` that meet a condition, with their series' options. #}
{% macro _due_days(tables, days, condition) -%}
select days.*, version, segment_by, unit_kind, per_unit, ignore_zeros, is_dated
from {{ days }} as days
join {{ tables.series }} as defined on defined.series = days.series
where {{ condition }}
{%- endmacro %}

{# The pieces of the CTE `due`, which is a query of _due_days, each with its `place`. `days` lists those by metric. #}
{% macro _pieces(tables, due, days, earlier_cuts=none) -%}
{%- set zone, parts = qte_sql._zone(tables), [] -%}
{%- set metrics = qte_sql._metrics() | selectattr('name', 'in', days) | list -%}
{%- set binned, summed = metrics | rejectattr('per_unit') | list, metrics | selectattr('per_unit') | list -%}
{%- if binned %}
  {%- set events = qte_sql._placed_events(tables, binned, due, days, zone) %}
  {%- do parts.append(qte_sql._binned_pieces(tables, events, due, binned | selectattr('weight') | list)) %}
{%- endif %}
{%- if summed %}
  {%- do parts.append(qte_sql._summed_pieces(qte_sql._placed_events(tables, summed, due, days, zone))) %}
{%- endif -%}
with cut_pieces as {{ qte_sql._nested(qte_sql._spans(tables, due, zone, earlier_cuts)) }}
{%- for part in parts %}
{{ 'union all ' if not loop.first }}select * from {{ qte_sql._nested(part) }} as counted
{%- endfor %}
{%- endmacro %}

{# The events of the days that are due, each with its piece, and the reason that it is `left_out` if it is. #}
{% macro _placed_events(tables, metrics, due, days, zone) -%}
{%- set sources, id_kind = qte_sql._sources(metrics), qte_sql._stored_id_kind(tables.roster) or 'text' -%}
{%- set is_taken -%}
fed.place is not null and events.unit is not null and coalesce(weight <> 0, true)
    and (loaded_after is null or loaded_at > loaded_after)
    and (starts_at is null or {{ qte_sql._is_past_cut('starts_at') }})
    and (ends_at is null or not {{ qte_sql._is_past_cut('ends_at') }})
{%- endset -%}
select {{ qte_sql._spread('cut_pieces') }}
    fed.place, fed.series, per_unit, events.unit, segment, cast(loaded_at as date) as loaded_day, starts_at, ends_at,
    value, case when {{ qte_sql._is_good_weight() }} then weight else 1 end as weight,
    case
        when not {{ qte_sql._is_good_weight() }} then {{ qte_sql._label('bad_weight') }}
        when not coalesce({{ qte_sql._is_number('value') }}, false) then 'missing_value'
        when ignore_zeros and per_unit is null and value = 0 then 'zero_value'
    end as left_out
from {{ qte_sql._nested(qte_sql._events(sources, zone, days, id_kind)) }} as events
left join (
    select feed, due.*
    from {{ due }} as due
    join {{ qte_sql._nested(qte_sql._feeds_table(sources)) | indent(4) }} as feeds
        on {{ qte_sql._equal(['metric', 'segment_by', 'unit_kind'], 'feeds', 'due') }}
) as fed on fed.feed = events.feed and fed.day = events.day
left join cut_pieces on cut_pieces.place = fed.place and cut_pieces.unit = events.unit
where {{ qte_sql._if_matched(is_taken) }}
{%- endmacro %}

{% macro _is_good_weight() %}coalesce({{ qte_sql._is_whole('weight') }} and weight > 0, false){% endmacro %}

{# A row that is left out is looked up as zero, so that it needs no scan of its own, and is stored in bin 0. #}
{% macro _binned_pieces(tables, events, due, has_weights) -%}
{%- set carried = ['place', 'segment', 'loaded_day', 'starts_at', 'ends_at', 'left_out'] -%}
{%- set keys = carried + ['unit'] -%}
with due_bins as {{ qte_sql._kept() }} (
    select series, bins.*
    from {{ tables.bins }} as bins
    join (select distinct series, metric, version from {{ due }}) as used
        on used.metric = bins.metric and used.version = bins.version
),
{{ qte_sql._lookup('due_bins', by='series') }},
valued as {{ qte_sql._kept(false) }} (
    select {{ keys | join(', ') }}, series, weight, 0 as arm, case when left_out is null then value else 0 end as value
    from {{ qte_sql._nested(events) | indent(4) }} as events
),
binned as (
    select {{ keys | join(', ') }}, weight,
        {{ qte_sql._bin_number('case when left_out is null then bin else 0 end') }} as bin
    from {{ qte_sql._nested(qte_sql._binned('valued', carried + ['weight'], by='series')) | indent(4) }}
        as found
)
select place, {{ qte_sql._piece_columns()[:-1] | join(', ') }}, {{ qte_sql._double('null') }} as total
from {{ qte_sql._nested(
    qte_sql._packed('binned', keys, 'sum(weight)') if has_weights else qte_sql._count_bins('binned', keys)
) }} as packed
{%- endmacro %}

{# With `per_unit` a piece has all its rows in bin 0, and their exact sum or maximum as its `total`. #}
{% macro _summed_pieces(events) -%}
{%- set keys = ['place'] + qte_sql._piece_columns()[:-3] -%}
select
    {{ keys | join(', ') }},
    {{ qte_sql._array([qte_sql._bin_number(0)]) }} as bins,
    {{ qte_sql._array([qte_sql._as_whole().replace('@', 'sum(weight)')]) }} as cumulative_counts,
    case
        when left_out is not null then null
        when per_unit = 'max' then max(value)
        else {{ qte_sql._net_sum('case when left_out is null then value * weight end') }}
    end as total
from {{ qte_sql._nested(events) }} as events
group by {{ keys | join(', ') }}, per_unit
{%- endmacro %}

{# The `due` days whose events are all still there, at the moment that they are read. #}
{% macro _still_there(tables, due, days) -%}
{%- set sources, ranges = qte_sql._sources(qte_sql._metrics() | selectattr('name', 'in', days) | list), [] -%}
{%- for source in sources %}{% do ranges.append(qte_sql._source_ranges(source, days)) %}{% endfor -%}
select due.*
from {{ due }} as due
join {{ qte_sql._nested(qte_sql._metric_places(sources)) }} as places on places.metric = due.metric
left join {{ qte_sql._nested(qte_sql._rows_by_day(sources, qte_sql._zone(tables), ranges)) }} as counted
    on counted.source = places.source and counted.day = due.day
where coalesce(counted.event_rows, 0) >= due.seen_rows
{%- endmacro %}

{# No piece, for its types. #}
{% macro _no_piece(id_kind) -%}
{%- set kinds = {
  'unit': id_kind, 'segment': 'text', 'loaded_day': 'date', 'starts_at': 'time', 'ends_at': 'time', 'left_out': 'text'
} -%}
{{ qte_sql._filled(kinds, {}) }},
    {{ qte_sql._array([qte_sql._bin_number(0)]) }} as bins,
    {{ qte_sql._array([qte_sql._as_whole().replace('@', '0')]) }} as cumulative_counts,
    {{ qte_sql._double('null') }} as total
{%- endmacro %}
