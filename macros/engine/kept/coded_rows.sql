{# The rows as one integer `code` for their segment, arm and bin, which is the cheapest key to group or sort by. #}

{# The CTEs `arms` and `coded`. The query `binned` may read the first, by way of _in_arms. #}
{# Each arm has a `stride` of codes: three for the negative bins, one for each bin, and one left free as a gap. #}
{% macro _coded_rows(observations, bins, keys, binned) -%}
{%- set in_order = (['arm'] + keys) | join(', ') -%}
arms as materialized (
    select *, cast(arm_number * stride + 3 as integer) as arm_code
    from (
        select
            *,
            cast(least(row_number() over (order by {{ in_order }}), {{ qte_sql._limits().strata }}) as smallint)
                as arm_number,
            case when arm is not null then dense_rank() over (order by arm) end as arm_rank,
            count(*) over () as kinds
        from (
            select *, {{ qte_sql._arm('given_arm') | indent(12) }} as arm
            from (select distinct {{ qte_sql._leading(keys) }}given_arm from {{ observations }}) as seen
        ) as named
    ) as numbered
    cross join (select count(*) + 4 as stride from {{ bins }}) as sized
    where {{ qte_sql._ensure_few_strata('kinds') | indent(4) }}
    -- This drops nothing, but tells the planner which side of a join is the small one
    limit {{ qte_sql._limits().strata }}
),
coded as not materialized (
    select arm_number, arm_rank, unit, bin, arm_code + bin as code
    from {{ qte_sql._nested(binned) | indent(4) }} as binned
)
{%- endmacro %}

{# The observations with the numbers of their segment and arm. A row with no arm has no `arm_rank`. #}
{% macro _in_arms(observations, keys) -%}
select arm_number, arm_rank, arm_code, unit, value
from {{ observations }} as observed
join arms on {{ qte_sql._same('arms.given_arm', 'observed.given_arm') }}
    {{- qte_sql._and_same(keys, 'arms', 'observed') }}
{%- endmacro %}

{# Sums by `code` with their segment, arm and bin. A row with a unit but no arm gets the negative bin of that reason. #}
{% macro _decoded(sums, keys) -%}
select
    {{ qte_sql._leading(keys) }}arm, sums.*,
    case
        when arm is null and code - arm_code <> {{ qte_sql._tally('missing_unit') }}
            then {{ qte_sql._tally('missing_arm') }}
        else code - arm_code
    end as bin
from (
    select {{ sums }}.*, cast(floor(code / stride) as integer) as its_arm
    from {{ sums }} cross join (select max(stride) as stride from arms) as sized
) as sums
left join arms on arm_number = its_arm
{%- endmacro %}
