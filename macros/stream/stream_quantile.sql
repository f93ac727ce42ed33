{# Running quantiles of each series, from rows in a stated order. What it returns is also the state to continue from. #}
{% macro stream_quantile(
  source, value, order_by, q=qte_sql._default('stream.q'), low=none, high=none,
  resolution=qte_sql._default('stream.resolution'), by=none, method=qte_sql._default('stream.method'),
  rate=qte_sql._default('rate'), forgetting=qte_sql._default('forgetting'), seed=qte_sql._default('seed'), state=none
) %}
  {% set options = qte_sql._streaming(q, low, high, resolution, method, rate, forgetting, seed) %}
  {% do qte_sql._guard_against_clones() %}
  {% do qte_sql._keep_stream() %}
  {% set own = qte_sql._existing(this) if execute and config.get('materialized') == 'qte_stream' else none %}
  {% set observed = {
    'source': source, 'value': qte_sql._checked_column('value', value), 'order_by': qte_sql._checked_column('order_by', order_by),
    'segments': qte_sql._segments(by, also='stream')
  } %}
  {% do qte_sql._require_in(source, [value, order_by] + qte_sql._checked_names('by', by)) %}
  {{ return(qte_sql._subquery(qte_sql._stream_query(observed, state or own or qte_sql._no_state(), options))) }}
{% endmacro %}

{% macro _streaming(q, low, high, resolution, method, rate, forgetting, seed) %}
  {% do qte_sql._require_ability('streams') %}
  {% set levels = qte_sql._checked_numbers('stream.q', q) %}
  {% do qte_sql._check({
    'stream.low': low, 'stream.high': high, 'stream.resolution': resolution, 'stream.method': method, 'rate': rate,
    'forgetting': forgetting, 'seed': seed
  }) %}
  {% do qte_sql._require(high > low, 'stream.high', high) %}
  {{ return({
    'q': qte_sql._number_array(levels), 'low': qte_sql._number(low), 'high': qte_sql._number(high),
    'resolution': qte_sql._number(resolution), 'method': qte_sql._label(method), 'methods': [method],
    'rate': qte_sql._number(rate), 'forgetting': qte_sql._number(forgetting), 'seed': seed
  }) }}
{% endmacro %}

{# What a state must share with the call that continues it. #}
{% macro _stream_settings() %}{{ return(['method', 'low', 'high', 'resolution', 'rate', 'forgetting', 'seed']) }}{% endmacro %}

{% macro _stream_query(columns, state, options) -%}
{%- set keys, settings, extra = columns.segments['keys'], qte_sql._stream_settings(), qte_sql._ewsa_fields() -%}
{%- set kept = keys + ['quantile', 'n', 'left_out', 'watermark', 'is_stalled', 'step', 'recent_variance'] + settings -%}
with qte__rows as {{ qte_sql._kept(false) }} (
    select {{ qte_sql._read_segments(columns.segments) }}{{ qte_sql._value(columns.value) }} as value, {{ columns.order_by }} as moment
    from {{ columns.source }}
),
{{ qte_sql._stream_state('qte__state', 'qte__settings', 'qte__rows', state, columns.segments, options) }},
loads as {{ qte_sql._kept(false) }} {{ qte_sql._nested(qte_sql._stream_loads(keys)) }},
started as {{ qte_sql._kept(false) }} (
    select
        {{ qte_sql._leading(keys, 'loads') }}asked.*, loads.left_out, loads.watermark, loads.is_stalled, items,
        seen % 2147483647 as cycle, seen + added as n,
        qte__settings.*,
        cast(floor(2147483647 / (2 * greatest(asked.quantile, 1 - asked.quantile))) as bigint) as coin_limit,
        case when asked.quantile < 0.5 then 0 else qte__settings.resolution end as forced,
        (qte__settings.high - qte__settings.low) / qte__settings.resolution as step,
        coalesce(qte__state.rows_averaged, {{ qte_sql._double('seen') }}) as rows_averaged,
        coalesce(qte__state.excess_above, 0) as excess_above,
        coalesce(qte__state.excess_below, 0) as excess_below,
        {%- for name in ['position', 'mean'] + extra %}
        coalesce(qte__state.{{ name }}, {{
            '1 / qte__settings.resolution' if 'density' in name
            else qte_sql._double('floor(qte__settings.resolution * ' ~ {'lower_quartile': 1, 'upper_quartile': 3}.get(name, 2) ~ ' / 4)')
        }}) as {{ name }}{{ ',' if not loop.last }}
        {%- endfor %}
    from qte__settings
    cross join {{ qte_sql._nested(qte_sql._average_checks(options.q)) | indent(4) }} as asked
    cross join loads
    left join qte__state on qte__state.quantile = asked.quantile{{ qte_sql._and_same(keys, 'qte__state', 'loads') }}
),
{%- for method in options.methods %}
{{ method }}_series as (select * from started where {{ options.method }} = '{{ method }}'),
{%- endfor %}
advanced as (
    {%- for method in options.methods %}
    {{ 'union all ' if not loop.first }}select {{ (kept + qte_sql._average_fields()) | join(', ') }}, position, mean
        {%- for name in extra %}, {{ qte_sql._double('null') ~ ' as ' if method != 'ewsa' }}{{ name }}{% endfor %}
    from {{ qte_sql._nested(
        qte_sql._ewsa('ewsa_series', kept, options) if method == 'ewsa' else qte_sql._discretized('discretized_series', kept, options)
    ) | indent(4) }} as folded
    {%- endfor %}
),
reported as {{ qte_sql._nested(qte_sql._stream_report('advanced', keys)) }}
{{ qte_sql._returned('reported', 'stream', columns.segments) }}
order by {% for key in keys %}reported.{{ key }} nulls last, {% endfor %}quantile
{%- endmacro %}

{#
  Each series' new `items`. Rows at or before its watermark have been seen, or are late.

  A series is stalled if it takes none of its usable rows, and they are no mere repeat of the last load: a repeat ends
  at the watermark, has no more rows than were seen, and is not dated in the future.
#}
{% macro _stream_loads(keys) -%}
{%- set is_usable = qte_sql._is_number('value') -%}
with marks as {{ qte_sql._nested(qte_sql._with_instant(
    '(select distinct ' ~ qte_sql._leading(keys) ~ 'n, watermark from qte__state) as stored',
    keys + ['n', 'watermark'], 'watermark'
)) }},
timed as {{ qte_sql._kept(false) }} {{ qte_sql._nested(
    qte_sql._with_instant('qte__rows', keys + ['value', 'moment'], 'moment')
) }},
judged as {{ qte_sql._kept(false) }} (
    select
        timed.*, coalesce(n % 2147483647, 0) as cycle,
        coalesce({{ is_usable }} and moment is not null, false) as is_usable,
        coalesce({{ qte_sql._is_after('timed.instant', 'moment', 'marks.instant', 'watermark') }}, true) as is_later,
        {{ qte_sql._is_after('marks.instant', 'watermark', 'timed.instant', 'moment') }} as is_earlier
    from timed
    left join marks on true{{ qte_sql._and_same(keys, 'marks', 'timed') }}
),
listed as {{ qte_sql._nested(qte_sql._in_stream_order('(select * from judged where is_usable and is_later)', keys)) }},
series as (
    select
        {{ qte_sql._leading(keys) }}coalesce(max(seen), 0) as seen, max(watermark) as watermark,
        coalesce(sum(offered), 0) as offered, sum(usable) as usable, sum(earlier) as earlier,
        min(first_form) as first_form, max(last_form) as last_form
    from (
        select
            {{ qte_sql._leading(keys) }}n as seen, watermark, 0 as offered, 0 as usable, 0 as earlier,
            key_form as first_form, key_form as last_form
        from marks
        union all
        select
            {{ qte_sql._leading(keys) }}0, null, count(*), count(case when is_usable then 1 end),
            count(case when is_usable and is_earlier then 1 end), min(key_form), max(key_form)
        from judged {{ qte_sql._grouped_by(keys) }}
    ) as known
    {{ qte_sql._grouped_by(keys) }}
)
select
    {{ qte_sql._leading(keys, 'series') }}seen, coalesce(added, 0) as added, case when added > 0 then items end as items,
    cast(offered - coalesce(added, 0) as bigint) as left_out, coalesce(newest, watermark) as watermark,
    newest is null and usable > 0
        and (earlier = usable or usable > seen or {{ qte_sql._is_future('watermark') }}) as is_stalled
from series
left join listed on true{{ qte_sql._and_same(keys, 'listed', 'series') }}
where {{ qte_sql._ensure('newest is null or not (' ~ qte_sql._has_pattern(qte_sql._text('newest'), '^[A-Za-z_ ]+$') ~ ')', [
    "'the order key \"'", 'newest', "'\" would shut out every later load; order_by must be a column of finite times or numbers, named without quotes'"
]) }}
    and {{ qte_sql._ensure_comparable_keys() | indent(4) }}
{%- endmacro %}

{# Whether an order key of any type is a time after tomorrow, which no time zone explains. #}
{% macro _is_future(key) -%}
({{ qte_sql._has_pattern(qte_sql._text(key), '^[0-9]{4}-[0-9]{2}-[0-9]{2}.*$') }} and substr({{ qte_sql._text(key) }}, 1, 10) > {{ qte_sql._text('current_date + 1') }})
{%- endmacro %}
