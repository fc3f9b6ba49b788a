<?xml version="1.0"?>
<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform"
    xmlns:shop="urn:example:shop" exclude-result-prefixes="shop">
  <xsl:output method="html" indent="yes" encoding="UTF-8"/>
  <xsl:strip-space elements="library book"/>
  <xsl:key name="genre" match="book" use="@genre"/>
  <xsl:decimal-format name="euro" decimal-separator="," grouping-separator="."/>
  <xsl:param name="since" select="1990"/>
  <xsl:attribute-set name="row"><xsl:attribute name="class">book</xsl:attribute></xsl:attribute-set>

  <xsl:template match="/">
    <xsl:variable name="heading"><b>Catalogue</b> of <xsl:value-of select="count(//book)"/></xsl:variable>
    <html>
      <head><title><xsl:value-of select="$heading"/></title></head>
      <body>
        <xsl:copy-of select="$heading"/>
        <xsl:for-each select="//book[generate-id() = generate-id(key('genre', @genre)[1])]">
          <xsl:sort select="@genre"/>
          <xsl:element name="h{1 + 1}"><xsl:value-of select="translate(@genre, 'fs', 'FS')"/></xsl:element>
          <xsl:apply-templates select="key('genre', @genre)">
            <xsl:sort select="@year" data-type="number" order="descending"/>
          </xsl:apply-templates>
        </xsl:for-each>
        <xsl:value-of select="format-number(sum(//@shop:price) div 3, '#.##0,00', 'euro')"/>
        <xsl:apply-templates select="//comment() | //processing-instruction()" mode="aside"/>
        <xsl:value-of select="count(document('')/*/xsl:template)"/>
      </body>
    </html>
  </xsl:template>

  <xsl:template match="library/book">
    <p xsl:use-attribute-sets="row" id="{concat(@by, '-', position())}">
      <xsl:number format="i. " level="any"/>
      <xsl:value-of select="normalize-space(title)"/>
      <xsl:text> by </xsl:text>
      <xsl:value-of select="substring-after(id(@by), ' ')"/>
      <xsl:choose>
        <xsl:when test="@year &gt;= $since and not(starts-with(title, 'The'))">, new</xsl:when>
        <xsl:when test="preceding-sibling::book[last()]/@by = current()/@by">, again</xsl:when>
        <xsl:otherwise><xsl:comment><xsl:value-of select="name(ancestor::*)"/></xsl:comment></xsl:otherwise>
      </xsl:choose>
      <xsl:call-template name="stars">
        <xsl:with-param name="n" select="round(string-length(title) mod 4)"/>
      </xsl:call-template>
      <xsl:apply-templates select="note"/>
    </p>
  </xsl:template>

  <xsl:template match="note//*" priority="2">
    <xsl:copy><xsl:apply-templates select="@* | node()"/></xsl:copy>
  </xsl:template>

  <xsl:template match="node()" mode="aside"><i><xsl:value-of select="."/></i></xsl:template>

  <xsl:template name="stars">
    <xsl:param name="n"/>
    <xsl:if test="$n &gt; 0">
      <xsl:text>*</xsl:text>
      <xsl:call-template name="stars"><xsl:with-param name="n" select="$n - 1"/></xsl:call-template>
    </xsl:if>
  </xsl:template>
</xsl:stylesheet>
