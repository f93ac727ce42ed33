{#
  Each arm's quantiles and their intervals from arm statistics (Yao et al., Algorithm 2). Rows that were left out have
  no `size`.
#}
{% macro _binned_intervals(statistics, keys, inference, is_adjusted) -%}
{%- set may_be_mid = not qte_sql._is_never(inference.mid) -%}
{%- set accumulated = qte_sql._accumulated(statistics, keys, is_adjusted) -%}
{%- set reaches = qte_sql._reaches(
  qte_sql._nested(qte_sql._with_imbalance('moments', keys)) ~ ' as balanced' if is_adjusted else 'moments',
  keys, inference, may_be_mid, is_adjusted, of_buckets='of_buckets'
) -%}
with
{%- if may_be_mid %}
running_sums as {{ qte_sql._nested(accumulated) }},
{%- endif %}
-- Each bin, with the sums over the bins below it and over its whole arm
every_bin as {{ qte_sql._kept() }} {{ qte_sql._nested(
    qte_sql._with_tied_neighbours('running_sums', keys, inference) if may_be_mid else accumulated
) }},
-- The bin that holds a quantile has a fraction, which is the part of its rows at or below the quantile
at_quantiles as (
    select
        *,
        case when {{ qte_sql._holds_rank('arm_rows * quantile') }}
            then least(1, (arm_rows * quantile - rows_before) / size) end as fraction
        {{- ', ' ~ qte_sql._before_sums(keys, may_be_mid) | indent(8) if is_adjusted }}
    from every_bin cross join {{ qte_sql._asked(inference.quantiles) }}
),
{%- set moments = qte_sql._moments_of_bins('at_quantiles', keys, inference, is_adjusted) %}
-- The sums over units that the variance needs. A unit has N rows, of which S are at or below the quantile.
{{ qte_sql._probed(moments, reaches, 'every_bin', statistics, keys, inference, is_adjusted) }},
{#- Unless `found` is kept, an optimizer can take half a second over the aggregate that follows. #}
-- The value at each of those ranks
found as {{ qte_sql._kept() }} {{ qte_sql._nested(qte_sql._found_in_bins('probed', inference)) }}
{{- qte_sql._ending_in(qte_sql._arm_intervals(
  'found', keys, inference, qte_sql._loss_columns(), may_leak=is_adjusted and not inference.get('knows_times')
)) }}
{%- endmacro %}

{# For each bin and quantile, the sums that its arm's variance needs if the quantile is in that bin. #}
{% macro _moments_of_bins(at_quantiles, keys, inference, is_adjusted) -%}
{%- set may_be_mid = not qte_sql._is_never(inference.mid) -%}
select
    {{ qte_sql._leading(keys) }}arm, quantile, {{ qte_sql._bin_columns(inference) | join(', ') }},
    case when fraction is not null then arm_rows end as n,
    case when fraction is not null then arm_units end as units,
    case when format_version <> {{ qte_sql._bucket_version() }} then arm_units
        else arm_rows * arm_rows / arm_pairs end as clusters,
    arm_pairs as sum_nn,
    lost, lost_whole, row_weight,
    format_version = {{ qte_sql._bucket_version() }} as of_buckets,
    {%- if may_be_mid %}
    {{ qte_sql._mid_squares('arm_rows * quantile') | indent(4) }} as mid_squares,
    {%- endif %}
    {%- if is_adjusted %}
    -- Below that, the sum of squares is only rounding
    case when sum_cc > 0.000000001 and sum_ec <> 0 then sum_ec / sum_cc end as theta, sum_c, sum_cc, sum_ec,
    median_c, median_cc,
    {%- endif %}
    {{ qte_sql._moments() | indent(4) }}
from {{ at_quantiles }}
where {{ qte_sql._ensure('fraction is null or not is_repeated', [
    "'the arm statistics have several rows for one arm and bin; '", "'name their segment columns in by'"
]) | indent(4) }}
{%- endmacro %}

{# Each bin with the sums below it, its arm's totals and its neighbours. #}
{% macro _accumulated(statistics, keys, is_adjusted=false, with_mean=false) -%}
{%- set whole_arm = qte_sql._per(keys + ['arm']) -%}
{%- set by_bin = whole_arm ~ ' order by bin' -%}
{%- set upwards = by_bin ~ ' rows unbounded preceding' -%}
{%- set with_width = qte_sql._per(keys + ['arm', 'spacing is null']) ~ ' order by bin' -%}
select
    *,
    (sum(size) over ({{ upwards }})) - size as rows_before,
    -- The sums over units of S S and S N, if S counts the rows below this bin
    (sum(2 * pairs_below + pairs_in_bin) over ({{ upwards }})) - (2 * pairs_below + pairs_in_bin) as squares_before,
    (sum(pairs_all) over ({{ upwards }})) - pairs_all as products_before,
    sum(size) over ({{ whole_arm }}) as arm_rows,
    coalesce(sum(lost_rows) over ({{ whole_arm }}), 0) as lost,
    coalesce(sum(case when is_of_whole_units then lost_rows end) over ({{ whole_arm }}), 0) as lost_whole,
    sum(new_units) over ({{ whole_arm }}) as arm_units,
    sum(pairs_all) over ({{ whole_arm }}) as arm_pairs,
    coalesce(bin = lag(bin) over ({{ by_bin }}) or bin = lead(bin) over ({{ by_bin }}), false) as is_repeated,
    -- The far edges and the rows of the two bins on each side. Rows that were left out have neither.
    {%- for name, neighbour, distance, edge in qte_sql._neighbours() %}
    {{ neighbour }}({{ edge }}, {{ distance }}) over ({{ by_bin }}) as {{ name }}_edge,
    {{ neighbour }}(size, {{ distance }}) over ({{ by_bin }}) as {{ name }}_size,
    {%- endfor %}
    -- How much the density changes towards the next bins that have a width
    {%- for side in ['lag', 'lead'] %}
    2 * abs(spacing - {{ side }}(spacing) over ({{ with_width }}))
        / (spacing + {{ side }}(spacing) over ({{ with_width }})) as {{ side }}_bend{{ ',' if not loop.last }}
    {%- endfor %}
from {{ qte_sql._nested(qte_sql._in_effective_rows(statistics, keys, is_adjusted, with_mean)) }} as occupied
{%- endmacro %}

{# An arm's sums over units of c, c squared and e c, where e is a unit's term of Eq. 1. See before.sql. #}
{% macro _before_sums(keys, may_be_mid) -%}
{%- set within, position = qte_sql._per(keys + ['arm', 'quantile']), 'arm_rows * quantile' -%}
{%- set below = '(' ~ qte_sql._in_unit_interval('1 - ' ~ qte_sql._towards('down', position))
  ~ ' + ' ~ qte_sql._in_unit_interval(qte_sql._towards('up', position)) ~ ') / 2'
  if may_be_mid else qte_sql._in_unit_interval('(' ~ position ~ ' - rows_before) / size') -%}
sum(case when size is null then before_sum_p50 end) over ({{ within }}) as median_c,
sum(before_squares_p50) over ({{ within }}) as median_cc,
sum(case when size is null then {{ qte_sql._at_nearest_level('before_sum') }} end) over ({{ within }}) as sum_c,
sum({{ qte_sql._at_nearest_level('before_squares') }}) over ({{ within }}) as sum_cc,
sum(case when size is not null then {{ qte_sql._at_nearest_level('before_sum') }} * ({{ below }} - quantile) end)
    over ({{ within }}) as sum_ec
{%- endmacro %}

{#
  The earlier rows' quantile is itself an estimate, and its error moves each arm by a `pull`. That cancels in an effect
  only as far as the arms' pulls are alike, which they are not if one arm has most of the earlier rows. `imbalance` is
  an arm's part of what remains.

  Arms that were dealt at random cannot have `differed_before`, beyond chance. If they did, the earlier rows hold some
  of the effect, and adjusting by them takes that away. The median's level shows it best, unless only a tail has moved.
#}
{% macro _with_imbalance(moments, keys) -%}
{%- set within = qte_sql._per(keys + ['quantile']) -%}
select
    *,
    -- The earlier quantile is an estimate too. Its error pulls each arm, and cancels only if the pulls are alike.
    2 * power(pull - (avg(pull) over ({{ within }})), 2) as imbalance,
    -- Arms that were dealt at random cannot have differed before, beyond chance
    {%- for c, cc, errors in [['sum_c', 'sum_cc', 3.5], ['median_c', 'median_cc', 2.8]] %}
    {{ 'or ' if not loop.first }}power(coalesce({{ c }}, 0) - arm_share * (sum({{ c }} + 0 * n) over ({{ within }})), 2)
        > power({{ errors }}, 2) * arm_share * (1 - arm_share) * (sum({{ cc }} + 0 * n) over ({{ within }})) + 0.000001
    {%- endfor %} as differed_before
from (
    select
        *,
        n / (sum(n) over ({{ within }})) as arm_share,
        case when theta is null then 0 * n
            else sum_ec / n / sqrt(sum(case when n is not null then sum_cc end) over ({{ within }})) end as pull
    from {{ moments }}
) as pulled
{%- endmacro %}

{% macro _holds_rank(position) -%}
{{ qte_sql._rank(position) }} > rows_before and {{ qte_sql._rank(position) }} <= rows_before + size
{%- endmacro %}

{# The columns of `moments` that describe a bin, and those that describe its arm at a quantile. #}
{% macro _bin_columns(inference) %}
  {% set may_be_mid = not qte_sql._is_never(inference.mid) %}
  {% set names = [
    'lower_edge', 'upper_edge', 'clipped', 'size', 'rows_before', 'arm_rows', 'spacing', 'lag_bend', 'lead_bend'
  ] %}
  {% for name, _, _, _ in qte_sql._neighbours() %}{% do names.extend([name ~ '_edge', name ~ '_size']) %}{% endfor %}
  {{ return(names + (['down_value', 'down_rows', 'up_value', 'up_rows'] if may_be_mid else [])) }}
{% endmacro %}

{% macro _moment_columns(inference, is_adjusted) %}
  {{ return(
    ['n', 'units', 'clusters', 'sum_nn', 'sum_s', 'sum_ss', 'sum_sn', 'split_variance']
    + ['lost', 'lost_whole', 'row_weight', 'of_buckets']
    + ([] if qte_sql._is_never(inference.mid) else ['mid_squares'])
    + (['theta', 'sum_c', 'sum_cc', 'sum_ec', 'median_c', 'median_cc'] if is_adjusted else [])
  ) }}
{% endmacro %}

{# The columns of _reaches that _arm_intervals reads. #}
{% macro _reach_columns(is_adjusted) %}
  {{ return(
    ['n', 'units', 'df', 'critical', 'sigma', 'sigma_independent', 'variance_share', 'is_dominated', 'is_enough']
    + qte_sql._loss_columns() + (['differed_before'] if is_adjusted else [])
  ) }}
{% endmacro %}

{# What _arm_intervals needs of each probe. #}
{% macro _found_in_bins(probed, inference) -%}
{%- set mid = none if qte_sql._is_never(inference.mid) else qte_sql._mid_value('position') -%}
{%- set is_tied = 'lower_edge = upper_edge' ~ (' and ' ~ mid ~ ' is null' if mid else '') -%}
{%- set in_bin = 'least(upper_edge, lower_edge + (upper_edge - lower_edge) * share_of_bin)' -%}
select
    *,
    case
        when not is_held then null
        -- Eq. 3 of the paper interpolates within the bin
        when lower_edge <= upper_edge
            then {{ ('coalesce(' ~ mid ~ ', ' ~ in_bin ~ ')' if mid else in_bin) | indent(8) }}
        else coalesce(lower_edge, upper_edge)
    end as value,
    lower_edge as floor_value,
    upper_edge as ceiling_value,
    case when is_held then {{ qte_sql._beyond() }} end as beyond,
    case when is_held and {{ is_tied | indent(4) }} then {{ qte_sql._if_several('size') }} else 0 end as tied_rows,
    case when is_held then position - rows_before end as rows_into_tie,
    -- How far off that interpolation may be, as a share of the rows
    case when spacing is null or not is_held then 0
        else size / arm_rows * coalesce(cubic_error, {{ qte_sql._line_error() }})
    end as rank_error
from {{ qte_sql._nested(qte_sql._apart(qte_sql._with_cubics(probed, inference))) }} as smoothed
{%- endmacro %}

{# How far a straight line through a bin may be from the truth, as a share of the bin's rows. #}
{% macro _line_error() -%}
greatest(coalesce(lag_bend, lead_bend, 2), coalesce(lead_bend, lag_bend, 2), size / arm_rows) / 8
{%- endmacro %}
