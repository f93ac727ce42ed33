{# Labels and ids as people type them. qte_sql/_sources reads files by these rules too. #}

{# NULL for one of the `missing` words. Trimming costs many times more than looking at the ends. #}
{% macro _trimmed(text, missing=['']) -%}
{#- An `in` of all the blanks would become a join, which is run even where its result is not used. -#}
{%- set words, blanks = [], [32, 9, 10, 13, 160, 65279] -%}
{%- for word in missing %}{% do words.append(qte_sql._string(word)) %}{% endfor -%}
{%- set trimmed = 'trim(' ~ text ~ ', chr(' ~ blanks | join(') || chr(') ~ '))' -%}
case
    when unicode({{ text }}) <= 32 or unicode({{ text }}) in ({{ blanks[-2:] | join(', ') }})
        {%- for blank in blanks %} or suffix({{ text }}, chr({{ blank }})){% endfor %}
        {%- if missing == [''] %}
        then nullif({{ trimmed }}, '')
        {%- else %}
        then case when not list_contains([{{ words | join(', ') }}], {{ trimmed }}) then {{ trimmed }} end
        {%- endif %}
    when {% for word in words %}{{ ' and ' if not loop.first }}{{ text }} <> {{ word }}{% else %}true{% endfor %}
        then {{ text }}
end
{%- endmacro %}

{# pandas writes the label 7 as 7.0 in a column where some label is missing. #}
{% macro _without_point_zero(id) -%}
case when suffix({{ id }}, '.0') then regexp_replace({{ id }}, '^(-?(0|[1-9]\d*))\.0$', '\1') else {{ id }} end
{%- endmacro %}

{# Ids of another type as `type`, where they lose nothing by it. #}
{% macro _with_ids_as(rows, id, type) -%}
{%- set text = 'coalesce(' ~ qte_sql._text(qte_sql._as_integer(id, true)) ~ ', ' ~ qte_sql._text(id) ~ ')' -%}
{%- set cast = 'try_cast(' ~ text ~ ' as ' ~ type ~ ')' -%}
(
    select * replace (case
        when typeof({{ id }}) = {{ qte_sql._string(type) }} then try_cast({{ id }} as {{ type }})
        when {{ qte_sql._without_point_zero(qte_sql._text(cast)) }} = {{ text }} then {{ cast }}
    end as {{ id }})
    from {{ rows }}
)
{%- endmacro %}
