{# A stream's stored state: reading and checking it, and what is reported from it. #}

{# A state that has no rows, for a stream to start from. #}
{% macro _no_state() %}{{ return('qte__no_state') }}{% endmacro %}

{% macro _stream_version() %}{{ return(2) }}{% endmacro %}

{# The columns, by name and kind, that a model's table may be too old to have. Its `staged` rows may not select all. #}
{% macro _later_stream_columns(staged) %}
  {% set columns, selected = {'is_stream': 'boolean'}, get_columns_in_query('select * from ' ~ staged) %}
  {% for name in qte_sql._average_fields() if name in selected %}{% do columns.update({name: 'double'}) %}{% endfor %}
  {{ return(columns) }}
{% endmacro %}

{# Makes the CTEs `state` and `checked`, the settings in one row, from the `stored` state. The user's `rows` give only their types. #}
{% macro _stream_state(state, checked, rows, stored, segments, options) -%}
{%- set settings = qte_sql._stream_settings() -%}
qte__no_state as (
    select
        {% for key in segments['keys'] %}{{ key }} as {{ segments['outputs'][loop.index0] }}, {% endfor -%}
        moment as watermark, {{ qte_sql._text('null') }} as method, cast(0 as bigint) as n, 0 as format_version
        {%- for name in ['quantile', 'position', 'mean'] + qte_sql._ewsa_fields() + settings[1:] %}, value as {{ name }}{% endfor %}
    from {{ rows }}
    where false
),
{{ state }} as {{ qte_sql._kept() }} (
    select
        {% for key in segments['keys'] %}{{ segments['outputs'][loop.index0] }} as {{ key }}, {% endfor -%}
        quantile, n, watermark, position, mean, {{ (qte_sql._ewsa_fields() + settings) | join(', ') }}, format_version,
        {{ qte_sql._average_fields() | join(', ') }}
    from {{ stored }}
    -- This adds as NULLs the columns that a state of version 1 lacks, and leaves any other state as it is
    natural left join (
        select 0 as format_version
            {%- for name in qte_sql._average_fields() %}, {{ qte_sql._double('null') }} as {{ name }}{% endfor %}
        from {{ qte_sql._one_row() }}
        where false
    ) as qte__later_columns
),
{{ checked }} as {{ qte_sql._kept() }} (
    select
        given.*,
        {%- for name in ['a', 'b'] %}
        {{ qte_sql._md5_number("concat_ws(',', seed, '" ~ name ~ "')", 8) }} % 2147483646 + 1 as coin_{{ name }}{{ ',' if not loop.last }}
        {%- endfor %}
    from (
        select
            {{ options.method }} as method, {{ options.low }} as low, {{ options.high }} as high, {{ options.resolution }} as resolution,
            {{ options.rate }} as rate, {{ options.forgetting }} as forgetting, cast({{ options.seed }} as integer) as seed
    ) as given
    cross join (
        select
            count(*) as stored, count(asked.quantile) as asked_again, count(distinct {{ state }}.quantile) as levels, coalesce(max(copies), 1) as copies
            {%- for name in settings %}, min({{ name }}) as first_{{ name }}, max({{ name }}) as last_{{ name }}{% endfor %}
        from (select *, count(*) over (partition by {{ qte_sql._leading(segments['keys']) }}quantile) as copies from {{ state }}) as {{ state }}
        left join {{ qte_sql._asked(options.q) }} on asked.quantile = {{ state }}.quantile
        having {{ qte_sql._ensure_format('stream states') | indent(8) }}
    ) as previous
    cross join (select count(*) as wanted from {{ qte_sql._asked(options.q) }}) as now_asked
    where {{ qte_sql._ensure('copies = 1', ["'the state has several rows for one series and quantile; name its segment columns in by'"]) | indent(4) }}
        and {{ qte_sql._ensure('stored = 0 or (asked_again = stored and levels = wanted)', [
            "'the state tracks other quantiles than q; keep q as it was, or start a new state'"
        ]) | indent(8) }}
        {%- for name in settings %}
        and {{ qte_sql._ensure('stored = 0 or (first_' ~ name ~ ' = ' ~ name ~ ' and last_' ~ name ~ ' = ' ~ name ~ ')', [
            "'the state was made with " ~ name ~ " '", 'case when first_' ~ name ~ ' = ' ~ name ~ ' then last_' ~ name ~ ' else first_' ~ name ~ ' end',
            "', and cannot continue with '", name
        ]) | indent(8) }}
        {%- endfor %}
)
{%- endmacro %}

{#
  Each quantile walks by itself, so the estimates are sorted before they are reported.

  Towards the middle, a walk gains at most one step in `odds` rows, so it may need half of resolution * odds
  rows to arrive; twice that is asked for, or eight times the way that it came, after which 1/192 of that way is left
  in the average. EWSA's slower step is at most rate / odds of the range. A walk also strays outwards by about
  odds / 2 steps, so a bound within twice that shapes the estimate. The strays add about odds / 3 steps to the average:
  about a tenth or more of its distance from the inner bound, if that is under 3 * odds.
#}
{% macro _stream_report(advanced, keys) -%}
{%- set series = 'partition by ' ~ keys | join(', ') if keys else '' -%}
with ranked as {{ qte_sql._kept() }} (
    select
        *,
        greatest(quantile, 1 - quantile) / least(quantile, 1 - quantile) as odds,
        case when {{ qte_sql._is_off_target() }} then 1 else 0 end as misses,
        {%- for name in ['quantile', 'position', 'mean'] %}
        row_number() over ({{ series }} order by {{ name }}{{ ', quantile' if not loop.first }})
            as {{ name }}_rank{{ ',' if not loop.last }}
        {%- endfor %}
    from {{ advanced }}
),
spread as (
    select *, {{ qte_sql._each_integer(1, 3) }} as part from ranked
),
sorted as (
    -- Each row stands three times, once at each of its ranks, so that one window can pair them up
    select
        *,
        max(case when part = 2 then position end) over at_rank as sorted_position,
        max(case when part = 3 then mean end) over at_rank as sorted_mean,
        max(case when part in (1, 3) then misses end) over at_rank as sorted_misses
    from spread
    window at_rank as (partition by {{ qte_sql._leading(keys) }}case part when 1 then quantile_rank when 2 then position_rank else mean_rank end)
)
select
    {{ qte_sql._leading(keys) }}quantile,
    case when n > 0 then low + sorted_position * step end as estimate,
    case when n > 0 then low + sorted_mean * step end as averaged,
    n, left_out,
    case
        when is_stalled then 'stalled'
        when n > 0 and (sorted_position in (0, resolution) or least(sorted_mean, resolution - sorted_mean)
            < least(greatest(case when method = 'ewsa' then 0 else odds end, 2), resolution / 10)) then 'at_bound'
        when n < round(odds * case when method = 'ewsa' then 10 / rate
            else greatest(resolution, 8 * abs(sorted_mean - resolution / 2)) end) then 'too_few'
        when method <> 'ewsa' and case when quantile < 0.5 then resolution - sorted_mean else sorted_mean end < 3 * odds then 'coarse_steps'
        when sorted_misses = 1 then 'off_target'
        else 'ok'
    end as status,
    watermark, position, mean, {{ qte_sql._ewsa_fields() | join(', ') }},
    method, low, high, cast(resolution as integer) as resolution, rate, forgetting, seed,
    {{ qte_sql._stream_version() }} as format_version, {{ qte_sql._average_fields() | join(', ') }}
from sorted
where part = 1
{%- endmacro %}
